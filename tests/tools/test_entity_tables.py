"""The entity tables in the device pages."""

import pytest

from custom_components.modbus_equipment.equipment import FAMILIES
from modbus_equipment_tools.simulator.catalog import FAMILIES as SIMULATED
from modbus_equipment_tools.simulator.catalog import build_device
from scripts.entity_tables.layouts import points_by_model
from scripts.entity_tables.pages import COMMAND, END, PAGES, START, up_to_date

EMPTY_PAGE = f"{START}{END}"


@pytest.mark.parametrize("family", PAGES)
async def test_page_is_up_to_date(family):
    page = PAGES[family].read_text(encoding="utf-8")
    assert page == await up_to_date(family, page), f"{PAGES[family].name} is out of date. Run: {COMMAND}"


async def test_only_the_text_between_the_markers_is_replaced():
    page = await up_to_date("ensto", f"# Title\n\n{START}\nstale\n{END}\n\nMore prose.\n")
    assert page.startswith(f"# Title\n\n{START}\n")
    assert page.endswith(f"\n{END}\n\nMore prose.\n")
    assert "stale" not in page


@pytest.mark.parametrize("page", ["# Title", START, END, END + START])
async def test_page_without_its_markers_is_refused(page):
    with pytest.raises(ValueError, match=r"ensto\.md needs the markers"):
        await up_to_date("ensto", page)


@pytest.mark.parametrize(
    ("family", "row"),
    [
        ("east_ups", "| Battery runtime | `battery_runtime` | sensor | min | input 39 | measurements |"),
        ("east_ups", "| Input voltage L1 to L3 | `input_voltage_l1` to `input_voltage_l3` | sensor | V | input 1-3 |"),
        ("xvent", "| Boost fan voltage (Xflat) | `boost_fan_voltage` | number | 5 to 8 V | holding 0x9C53 |"),
        ("ultraflex", "| Amplifier 1 to 8 | `amplifier_1` to `amplifier_8` | switch |  | holding 0x3004.0-7 |"),
        ("ultraflex", "| `heat` | switch | (hazardous) | coil 0x1002; discrete 0x0002 | status |"),
        (
            "socomec_ups",
            "| `transformer_alarm` | binary_sensor |  | 0x3B.5 | status | BC+, GP4, ITYS PRO, other | system, unit |",
        ),
        ("socomec_ups", "| `load` | sensor | % | 0x40 | measurements | all | system, unit, module |"),
    ],
)
async def test_rows_say_what_the_manuals_say(family, row):
    assert row in await up_to_date(family, EMPTY_PAGE)


async def test_disabled_entities_are_in_the_collapsed_block():
    shown, collapsed = (await up_to_date("east_ups", EMPTY_PAGE)).split("<details>")
    assert "`problem`" in shown
    assert "`fan_failure`" in collapsed
    assert "`fan_failure`" not in shown


@pytest.fixture(scope="module")
def listed_ids():
    """By family, kept for its other models."""
    return {}


@pytest.mark.parametrize(
    "spec", [f"{name}:{model}" for name, family in SIMULATED.items() for model in family.models or ("",)]
)
async def test_tables_cover_every_entity_of_a_real_set_up(rig, listed_ids, spec):
    added = await rig.add(build_device(spec, 1))
    if (family := added.entry.data["equipment"]) not in listed_ids:
        models = await points_by_model(FAMILIES[family])
        listed_ids[family] = {point.id for points in models.values() for point in points}
    assert set(added.entities) <= listed_ids[family]
