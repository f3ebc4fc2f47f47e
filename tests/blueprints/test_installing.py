"""The blueprints arrive with the integration, and what the owner does to them stands."""

import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.components.automation.helpers import async_get_blueprints
from homeassistant.setup import async_setup_component

from custom_components.modbus_equipment.automations import blueprints
from modbus_equipment_tools.instance import BLUEPRINTS
from modbus_equipment_tools.simulator import EastUps, Ultraflex, Xvent

pytestmark = [pytest.mark.enabled_entities_only, pytest.mark.installs_blueprints]

ALARM = "notify_on_alarm.yaml"
RELEASED = Path(__file__).parent / "released" / ALARM


@pytest.fixture
def folder(rig, hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    return tmp_path / "blueprints/automation/modbus_equipment"


@pytest.fixture
def start(hass):
    """Return what sets up automations, or has the integration look again as at a later start."""

    async def start(*automations):
        config = {"automation": list(automations)}
        with patch("homeassistant.config.load_yaml_config_file", return_value=config):
            if "automation" in hass.config.components:
                blueprints.async_install_blueprints(hass)
            assert await async_setup_component(hass, "automation", config)
            await hass.async_block_till_done()

    return start


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    def release():
        shipped = shutil.copytree(blueprints.SHIPPED, tmp_path / "next")
        (shipped / ALARM).write_text((shipped / ALARM).read_text().replace("name: Notify on any alarm", "name: Next"))
        monkeypatch.setattr(blueprints, "SHIPPED", shipped)

    return release


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


async def offered(hass):
    found = await async_get_blueprints(hass).async_get_blueprints()
    return {Path(path).stem: each.name for path, each in found.items() if path.startswith("modbus_equipment/")}


def test_the_import_links_serve_what_is_shipped():
    """After a change, copy the files from the integration to the folder that the links name."""
    linked, shipped = (
        {path.name: path.read_text() for path in folder.iterdir()}
        for folder in (BLUEPRINTS / "automation/modbus_equipment", blueprints.SHIPPED)
    )
    assert linked == shipped


async def test_each_kind_of_equipment_brings_its_own(rig, hass, folder, start):
    await rig.add(Ultraflex())
    await start()
    assert (await offered(hass)).keys() == {"notify_on_alarm"}
    assert (folder.parent / "homeassistant").is_dir(), "core's own examples"
    await rig.add(Xvent())
    assert (await offered(hass)).keys() == {
        "notify_on_alarm",
        "ventilate_by_day",
        "boost_on_humidity",
        "filter_reminder",
    }
    await rig.add(EastUps())
    assert (await offered(hass)).keys() == {path.stem for path in blueprints.SHIPPED.iterdir()}


@pytest.mark.parametrize("owner", ["leaves", "changes", "deletes"])
async def test_an_update_reaches_only_a_file_that_is_as_we_left_it(rig, hass, folder, start, next_release, owner):
    await rig.add(Ultraflex())
    await start()
    if owner == "changes":
        put(folder / ALARM, (folder / ALARM).read_bytes() + b"# mine\n")
    elif owner == "deletes":
        await async_get_blueprints(hass).async_remove_blueprint(f"modbus_equipment/{ALARM}")
    await start()
    next_release()
    await start()
    names = {"leaves": ["Next"], "changes": ["Notify on any alarm"], "deletes": []}
    assert list((await offered(hass)).values()) == names[owner]


@pytest.mark.parametrize(
    ("copy", "is_updated"),
    [
        (RELEASED.read_bytes(), True),
        (RELEASED.read_bytes().replace(b"\n", b"\r\n"), True),
        ((blueprints.SHIPPED / ALARM).read_bytes(), True),
        (RELEASED.read_bytes().replace(b"max: 200", b"max: 20"), False),
        (b"\xff not: [yaml", False),
    ],
    ids=["released", "by way of Windows", "current", "changed", "broken"],
)
async def test_a_copy_made_by_hand_is_updated_unless_it_was_changed(rig, folder, start, next_release, copy, is_updated):
    put(folder / ALARM, copy)
    await rig.add(Ultraflex())
    await start()
    next_release()
    await start()
    assert b"name: Next" in (folder / ALARM).read_bytes() if is_updated else (folder / ALARM).read_bytes() == copy


async def test_an_automation_that_was_waiting_for_its_blueprint_comes_up(rig, hass, folder, start):
    heater = await rig.add(Ultraflex())
    use = {"path": f"modbus_equipment/{ALARM}", "input": {"alarms": [heater.entity_id("alarm")]}}
    await start({"id": "1", "alias": "Pasted", "use_blueprint": use})
    assert hass.states.get("automation.pasted").state == "on"


async def test_a_folder_that_cannot_be_written_harms_nothing_and_is_tried_again(rig, hass, folder, start, caplog):
    put(folder, b"a file in the folder's place")
    await rig.add(Ultraflex())
    await start()
    assert "Cannot install the blueprints" in caplog.text
    folder.unlink()
    await start()
    assert list(await offered(hass)) == ["notify_on_alarm"]
