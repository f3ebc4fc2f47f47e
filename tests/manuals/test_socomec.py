"""The integration against a second reading of Socomec's manual. The simulator only carries pinned words."""

import asyncio
import re
from datetime import datetime, timedelta
from itertools import combinations, count
from math import comb
from random import Random
from typing import NamedTuple

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from modbus_equipment_tools.simulator import SocomecUps, Table

from . import socomec_reading as manual

STATUS_READ = 1.6
PAGES_READ = 7

# Entities that are no row of the status, alarm or measurement tables.
DERIVED = {
    *("operating_mode", "on_battery", "battery_low", "problem", "active_alarms", "alarm_details", "alarm", "mains"),
    *("outage_count", "last_outage", "last_outage_duration", "output_energy", "mains_present"),
    *("shutdown_due", "nut_clients", "protection", "check_shutdown"),
    *("power_log", "last_battery_test", "battery_test_result"),
    *("timeouts", "discarded_replies", "response_time"),
}
CONFIGURATION = {row[2] for row in manual.CONFIGURATION_BITS} | {row[1] for row in manual.CONFIGURATION_VALUES}
CONTROLS = {key for key, _ in manual.COMMANDS} | {"set_clock"}
OTHER_TABLES = CONFIGURATION | CONTROLS | {*manual.USER_TEXTS, "clock", "remote_control"}
PART_PREFIX = re.compile(r"^unit_\d+_(module_\d+_|bypass_(?=problem$|active_alarms$))?")


class Installation(NamedTuple):
    product_range: str
    model: str
    units: dict
    code: int | None = None


LONE = {
    "xs": Installation("xs", "xs", {1: range(1, 7)}),
    "gp": Installation("gp", "gp", {1: range(1, 9)}),
    "xm": Installation("xm", "xm", {1: range(1, 11)}),
    "xm650": Installation("xm650", "xm650", {1: range(1, 14)}),
    "masterys": Installation("masterys", "bc", {1: ()}),
    "unknown": Installation("unknown", "gp4", {1: ()}, code=0x9999),
}
PARALLEL = {
    "gp_parallel": Installation("gp", "gp", {1: [2], 2: [7], 3: [6]}),
    "xm_parallel": Installation("xm", "xm", {1: [1], 2: [7], 3: [10]}),
    "masterys_parallel": Installation("masterys", "gp4", dict.fromkeys((1, 5, 8), ())),
}
PAIRS = {name: system._replace(units=dict([*system.units.items()][-2:])) for name, system in PARALLEL.items()}
# For what does not depend on the modules.
SMALL = {name: lone._replace(units={1: lone.units[1][:1]}) for name, lone in LONE.items()}


@pytest.fixture
def wiring():
    return "tcp", False


async def add(rig, sim):
    """Add a UPS on a wire that takes no time, so that every page is read in each period."""
    return await rig.add_unit(await rig.serve(sim, baudrate=None))


def each(installations):
    return pytest.mark.parametrize("installation", installations.values(), ids=installations)


class Part(NamedTuple):
    """What the manual gives one device in Home Assistant."""

    prefix: str
    levels: str = ""
    pages: tuple = ()  # with the same data
    parent_page: int = 0
    summary: tuple = ()  # (key, code) on the parent's page


def summary_of(number, capacities):
    words = zip(manual.SUMMARY_FIRST_BITS.items(), capacities, strict=True)
    return tuple((key, f"{first[0]}{int(first[1:]) + number - 1:03}") for (key, first), most in words if number <= most)


def parts_of(installation):
    product_range, units = installation.product_range, installation.units
    if product_range == "xm650":
        parts = [Part("", "S", (manual.XM_650_PAGE,))]
    elif len(units) == 1:
        parts = [Part("", "SU", (manual.SYSTEM_PAGE, manual.page_of(1)))]
    else:
        parts = [Part("", "S", (manual.SYSTEM_PAGE,))]
        for unit in units:
            summary = summary_of(unit, manual.UNIT_SUMMARIES[product_range])
            parts.append(Part(f"unit_{unit}_", "U", (manual.page_of(unit),), manual.SYSTEM_PAGE, summary))
    for unit, modules in units.items():
        unit_page = manual.XM_650_PAGE if product_range == "xm650" else manual.page_of(unit)
        for module in modules:
            levels, pages = ("M", (manual.page_of(unit, module),))
            if product_range not in manual.WITH_MODULE_PAGES:
                levels, pages = "", ()
            summary = summary_of(module, manual.MODULE_SUMMARIES[product_range])
            parts.append(Part(f"unit_{unit}_module_{module}_", levels, pages, unit_page, summary))
        if product_range in manual.WITH_BYPASS_MODULE:
            parts.append(Part(f"unit_{unit}_bypass_", "", (), unit_page, tuple(manual.BYPASS_SUMMARY.items())))
    return parts


def own_bits(installation, part):
    rows = manual.rows(manual.BITS, installation.product_range, part.levels)
    if installation.product_range == "unknown" and part.levels:
        rows += [row for row in manual.rows_of_any_range(manual.BITS) if row[0][0] == "A" and row not in rows]
    return rows


def bit_sources(installation):
    """Return the page and code of each bit entity. A summary bit goes before the part's own."""
    parts = parts_of(installation)
    same_as = {page: part.pages[0] for part in parts for page in part.pages}
    sources = {}
    for part in parts:
        sources |= {part.prefix + key: (part.pages[0], code) for code, key in own_bits(installation, part)}
        sources |= {part.prefix + key: (same_as[part.parent_page], code) for key, code in part.summary}
    return sources


def measurements_of(installation, has_mask=True):
    """Return the page, number and quantity of each measurement entity."""
    if installation.product_range == "unknown":
        common = {key for _, key, _ in manual.rows(manual.MEASURED, "unknown", "SU")}
        return {
            key: (manual.SYSTEM_PAGE, number, quantity)
            for number, key, quantity in manual.rows_of_any_range(manual.MEASURED)
            if has_mask or key in common or re.sub(r"_l[23]$", "_l1", key) in common
        }
    return {
        part.prefix + key: (part.pages[0], number, quantity)
        for part in parts_of(installation)
        for number, key, quantity in manual.rows(manual.MEASURED, installation.product_range, part.levels)
    }


def table_entities(ups):
    return {key for key in ups.entities if PART_PREFIX.sub("", key) not in DERIVED | OTHER_TABLES}


def words_of(numbers, length):
    bits = sum(1 << number for number in set(numbers))
    return [bits >> 16 * at & 0xFFFF for at in range(length)]


def pin(sim, pages, offset, *words):
    for page in pages:
        sim.pin(Table.HOLDING, page + offset, *words)


def pin_bits(sim, pages, codes):
    """Set these status and alarm bits, and clear the others."""
    for letter, offset in (("S", manual.STATUS), ("A", manual.ALARMS)):
        pin(sim, pages, offset, *words_of((int(code[1:]) for code in codes if code[0] == letter), 8))


def all_pages(installation):
    return {manual.SYSTEM_PAGE} | {page for part in parts_of(installation) for page in part.pages}


def simulate(installation, **quirks):
    """Return a UPS that claims every feature and every measurement, documented or not."""
    sim = SocomecUps(installation.model, installation.units, code=installation.code, **quirks)
    pages = all_pages(installation)
    pin(sim, pages, manual.FUNCTIONS, 0xFFFF, 0xFFBF, 0xFFFF)
    pin(sim, pages, manual.MEASUREMENT_MASK, *[0xFFFF] * 7)
    return sim


def patterns_for(things):
    """Give each thing the rounds in which it is on.

    All are on equally often, so the AND or OR of two things cannot pass for any one of them.
    """
    rounds = next(n for n in count(2) if comb(n, n // 2) >= len(things))
    # Shuffled, or the first rounds would be rows of all ones, which are no data.
    patterns = Random(0).sample(list(combinations(range(rounds), rounds // 2)), len(things))
    return rounds, dict(zip(things, patterns, strict=True))


def alarms_among(codes):
    """Return the alarms among a page's raised bits. A discharge in a battery test on good mains is none."""
    testing = {"S034", "S048"} <= codes and "A035" not in codes
    return {code for code in codes if code[0] == "A" and not (testing and code == "A019")}


def alarm_codes(ups, key):
    return sorted(ups.state(key).attributes["codes"])


def writes(sim):
    return [(r.function, r.address, tuple(r.values)) for r in sim.requests if r.function != 3]


@each(LONE | PARALLEL)
async def test_every_bit_has_its_own_entity_and_every_alarm_is_listed(rig, all_entities, installation):
    sim = simulate(installation)
    ups = await add(rig, sim)
    sources = bit_sources(installation)
    assert table_entities(ups) == {*sources, *measurements_of(installation)}

    parts = parts_of(installation)
    paged = [part for part in parts if part.pages]
    codes = [f"{letter}{number:03}" for letter in "SA" for number in range(128)]
    rounds, patterns = patterns_for([(part.pages[0], code) for part in paged for code in codes])
    seen = dict.fromkeys(sources, ())
    for turn in range(rounds):
        raised = {bit for bit, pattern in patterns.items() if turn in pattern}
        for part in paged:
            pin_bits(sim, part.pages, [code for page, code in raised if page == part.pages[0]])
        await asyncio.sleep(PAGES_READ)
        states = ups.states()
        assert {states[key] for key in sources} <= {"on", "off"}
        seen |= {key: (*seen[key], turn) for key in sources if states[key] == "on"}

        # The UPS lists its own alarms, and each part's general alarm and imminent stop.
        listed = []
        for part in parts:
            own = {code for page, code in raised if (page,) == part.pages[:1] and int(code[1:]) < 96}
            own = alarms_among(own - {"S034"} if part.levels == "M" else own)  # a module has no battery test
            if not part.prefix:
                listed += own
                continue
            headline = [sources.get(part.prefix + key) for key in ("general_alarm", "imminent_stop")]
            headline = sorted(bit[1] for bit in headline if bit in raised)
            listed += headline
            assert alarm_codes(ups, f"{part.prefix}active_alarms") == headline, part.prefix
            assert states[f"{part.prefix}problem"] == ("on" if headline else "off"), part.prefix
            if part.pages:
                assert alarm_codes(ups, f"{part.prefix}alarm_details") == sorted(own), part.prefix
        assert alarm_codes(ups, "active_alarms") == sorted(listed)

    bit_with = {pattern: bit for bit, pattern in patterns.items()}
    assert {key: bit_with.get(pattern) for key, pattern in seen.items()} == sources
    assert not sim.violations


@each(SMALL)
async def test_each_alarm_alone_is_a_problem_with_the_default_entities(rig, installation):
    sim = simulate(installation)
    whole = parts_of(installation)[0]
    pin_bits(sim, whole.pages, ["S000", "S048"])
    ups = await add(rig, sim)
    assert (ups["problem"], alarm_codes(ups, "active_alarms")) == ("off", [])
    alarms = [f"A{number:03}" for number in range(96)]
    shown = {}
    for code in alarms:
        pin_bits(sim, whole.pages, ["S000", "S048", code])
        await asyncio.sleep(STATUS_READ)
        shown[code] = ups["problem"], alarm_codes(ups, "active_alarms")
    assert shown == {code: ("on", [code]) for code in alarms}


@pytest.mark.parametrize("module", [7, 8])
async def test_gp_module_without_alarm_summary_bits_is_not_missed_with_the_default_entities(rig, module):
    installation = Installation("gp", "gp", {1: [module]})
    sim = simulate(installation)
    pin_bits(sim, all_pages(installation), ["S000", "S048"])
    ups = await add(rig, sim)
    for code in ("A000", "A015"):
        pin_bits(sim, [manual.page_of(1, module)], [code])
        await asyncio.sleep(PAGES_READ)
        assert (ups["problem"], alarm_codes(ups, "active_alarms")) == ("on", [code])


async def test_masterys_summary_words_cover_eight_units(rig, all_entities):
    installation = Installation("masterys", "gp4", dict.fromkeys(range(1, 9), ()))
    sim = simulate(installation)
    pin(sim, all_pages(installation), manual.MEASUREMENT_MASK, 1, *[0] * 6)  # fewer entities to set up
    ups = await add(rig, sim)
    summary = {key: code for key, (_, code) in bit_sources(installation).items() if int(code[1:]) >= 96}
    assert len(summary) == 32
    rounds, patterns = patterns_for(list(summary))
    for turn in range(rounds):
        raised = {key for key in summary if turn in patterns[key]}
        pin_bits(sim, [manual.SYSTEM_PAGE], [summary[key] for key in raised])
        await asyncio.sleep(STATUS_READ)
        assert {key for key in summary if ups[key] == "on"} == raised


def reading(word, quantity, tenths):
    if quantity.signed and 0x8000 <= word < 0xFFFF:
        word -= 0x10000
    elif word >= 0xF000 or (quantity is manual.CHARGE and word > 100):
        return "unknown"
    return round(word / quantity.divisors[tenths], 3)


def number_in(state):
    return state if state in ("unknown", "unavailable") else round(float(state), 3)


@pytest.mark.parametrize(
    ("installation", "tenths"),
    [
        *(pytest.param(installation, True, id=f"{name}-tenths") for name, installation in (SMALL | PAIRS).items()),
        *(pytest.param(installation, False, id=f"{name}-whole") for name, installation in SMALL.items()),
    ],
)
async def test_measurements_have_their_address_scale_sign_and_unit(rig, all_entities, installation, tenths):
    sim = simulate(installation, tenths=tenths)
    ups = await add(rig, sim)
    measurements = measurements_of(installation)
    paged = [part for part in parts_of(installation) if part.pages]
    distinct = {(part.pages[0], n): 101 + 80 * at + n for at, part in enumerate(paged) for n in range(80)}
    distinct |= {(part.pages[0], 22): 100 - at for at, part in enumerate(paged)}  # the charge, in per cent
    # Below zero if signed, and else impossible. The negative string has a test of its own.
    top_bit_set = {(page, n): 0xFF00 + n if n != 17 else 0xFFFF for page, n in distinct}
    top_bit_set |= {where: 0xFFFF for where in distinct if where[1] == 25}
    for words in (distinct, top_bit_set, dict.fromkeys(distinct, 0xFFFF), dict.fromkeys(distinct, 0)):
        for part in paged:
            pin(sim, part.pages, manual.MEASUREMENTS, *(words[part.pages[0], n] for n in range(80)))
        await asyncio.sleep(PAGES_READ)
        assert {key: number_in(ups[key]) for key in measurements} == {
            key: reading(words[page, n], quantity, tenths) for key, (page, n, quantity) in measurements.items()
        }

    attributes = {key: ups.state(key).attributes for key in measurements}
    assert {key: (found["unit_of_measurement"], found.get("device_class")) for key, found in attributes.items()} == {
        key: (quantity.unit, quantity.device_class) for key, (_, _, quantity) in measurements.items()
    }
    assert not sim.violations


@pytest.mark.parametrize("digit", range(7))
async def test_a_measurement_exists_only_with_its_mask_bit(rig, digit):
    installation = SMALL["gp"]
    sim = simulate(installation)
    managed = {n for n in range(80) if (n + 1) >> digit & 1}
    pin(sim, all_pages(installation), manual.MEASUREMENT_MASK, *words_of(managed, 7))
    ups = await add(rig, sim)
    measurements = measurements_of(installation)
    assert measurements.keys() & ups.entities.keys() == {key for key, (_, n, _) in measurements.items() if n in managed}


@each(SMALL)
async def test_net_vision_has_the_ranges_own_tables_and_no_controls(rig, installation):
    sim = simulate(installation, net_vision=True)
    # Without the mask, only the number of phases tells whether L2 and L3 exist.
    pin(sim, all_pages(installation), manual.PHASES, 0x0303)
    ups = await add(rig, sim)
    assert table_entities(ups) == {*bit_sources(installation), *measurements_of(installation, has_mask=False)}
    assert not CONTROLS & ups.entities.keys()


@pytest.mark.parametrize("code", [*manual.RANGE_CODES, 0x8100], ids=hex)
async def test_the_reference_code_chooses_the_tables(rig, code):
    installation = SMALL[manual.RANGE_CODES.get(code, "unknown")]._replace(code=code)
    ups = await add(rig, simulate(installation))
    # ITYS PRO, 0x8100, has no table in this edition. An earlier one gives it these too.
    own = (
        "load_off",
        "operating",
        "available",
        "output_breaker_closed",
        "automatic_start_in_progress",
        "shutdown_procedure",
        "neutral_current",
        "dc_storage_voltage",
        "dc_storage_temperature",
    )
    expected = {*bit_sources(installation), *measurements_of(installation), *(own if code == 0x8100 else ())}
    assert table_entities(ups) == expected


@each(SMALL)
async def test_configuration_entities_are_those_of_the_range(rig, installation):
    ups = await add(rig, simulate(installation))
    tables = (manual.CONFIGURATION_BITS, manual.CONFIGURATION_VALUES)
    documented = {row[-1] for table in tables for row in manual.rows(table, installation.product_range, "S")}
    assert CONFIGURATION & ups.entities.keys() == documented


async def test_each_configuration_bit_has_its_own_entity(rig, all_entities):
    installation = SMALL["gp"]._replace(model="gp4", units={1: ()}, code=0x8001)
    sim = simulate(installation)
    ups = await add(rig, sim)
    documented = manual.rows(manual.CONFIGURATION_BITS, "gp", "S")
    words = (manual.FUNCTIONS, manual.ENVIRONMENT, manual.STORAGE)
    for raised_word, raised_bit, raised_key in documented:
        for word in words:
            pin(sim, all_pages(installation), word, 1 << raised_bit if word == raised_word else 0)
        await ups.update(raised_key)
        await asyncio.sleep(PAGES_READ)
        assert {key for _, _, key in documented if ups[key] == "on"} == {raised_key}


def text_words(text, length):
    padded = text.encode().ljust(2 * length, b"\0")
    return [int.from_bytes(padded[at : at + 2]) for at in range(0, len(padded), 2)]


@pytest.mark.parametrize(("tenths", "kva", "kw"), [(True, 123.4, 98.7), (False, 1234, 987)])
async def test_ratings_phases_and_texts(rig, all_entities, tenths, kva, kw):
    installation = SMALL["xs"]
    sim, pages = simulate(installation, tenths=tenths), all_pages(installation)
    pin(sim, pages, manual.RATED_KVA, 1234, 987, 0x0301)
    pin(sim, pages, manual.PLUGS, 4)
    texts = {"user_reference": "Rack 12 left", "user_location": "Cellar 2"}
    for (address, length), text in (
        (manual.SERIAL_NUMBER, "ABCDEFGHIJ0123456789"),
        *((manual.USER_TEXTS[key], text) for key, text in texts.items()),
        (manual.PRODUCT_REFERENCE, "KLMNOPQRST9876543210"),
    ):
        pin(sim, pages, address, *text_words(text, length))
    ups = await add(rig, sim)
    await asyncio.sleep(PAGES_READ)

    numbers = {"rated_apparent_power": kva, "rated_power": kw, "input_phases": 3, "output_phases": 1}
    numbers["power_share_plugs"] = 4
    assert {key: number_in(ups[key]) for key in numbers} == numbers
    assert ups.state("rated_apparent_power").attributes["unit_of_measurement"] == "kVA"
    assert ups.state("rated_power").attributes["unit_of_measurement"] == "kW"
    assert {key: ups[key] for key in texts} == texts
    assert ups.device.serial_number == "ABCDEFGHIJ0123456789"
    assert "KLMNOPQRST9876543210" in (ups.device.model, ups.device.model_id)


@each(SMALL | {"gp_parallel": PAIRS["gp_parallel"]})
async def test_a_command_is_one_bit_by_function_6_and_needs_both_permissions(rig, installation):
    sim, pages = simulate(installation), all_pages(installation)
    ups = await add(rig, sim)
    for (key, action), number in manual.COMMANDS.items():
        sim.requests.clear()
        for withheld in (0, number):
            pin(sim, pages, manual.PERMISSIONS, *words_of(set(range(32)) - {withheld}, 2))
            with pytest.raises(HomeAssistantError):
                await ups.call(key, action)
        assert not writes(sim)

        pin(sim, pages, manual.PERMISSIONS, *words_of({0, number}, 2))
        await ups.call(key, action)
        assert writes(sim) == [(6, manual.CONTROLS + number // 16, (1 << number % 16,))]
    assert not sim.violations


async def test_remote_control_is_p000(rig, all_entities):
    installation = SMALL["xs"]
    sim = simulate(installation)
    ups = await add(rig, sim)
    for words, state in (((0xFFFE, 0xFFFF), "off"), ((1, 0), "on")):
        pin(sim, all_pages(installation), manual.PERMISSIONS, *words)
        await ups.update("remote_control")
        await asyncio.sleep(PAGES_READ)
        assert ups["remote_control"] == state


@each({name: SMALL[name] for name in ("xs", "xm650", "masterys")})
async def test_the_clock_is_four_words_of_local_time(rig, all_entities, installation):
    sim = simulate(installation)
    zone = dt_util.get_default_time_zone()
    pin(sim, [manual.SYSTEM_PAGE], manual.CLOCK, 47 << 8 | 58, 23 << 8 | 19, 11 << 8 | 7, 31)
    ups = await add(rig, sim)
    await asyncio.sleep(PAGES_READ)
    assert datetime.fromisoformat(ups["clock"]) == datetime(2031, 11, 23, 19, 47, 58, tzinfo=zone)

    pressed = dt_util.now()
    await ups.call("set_clock", "press")
    [(function, address, (*pairs, year))] = writes(sim)
    assert (function, address) == (16, manual.CLOCK)
    (minute, second), (day, hour), (month, weekday) = (divmod(word, 256) for word in pairs)
    sent = datetime(2000 + year, month, day, hour, minute, second, tzinfo=zone)
    assert abs(sent - pressed) < timedelta(seconds=3)
    assert weekday == sent.isoweekday()
    assert not sim.violations
