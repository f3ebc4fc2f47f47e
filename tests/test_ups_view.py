"""What the views of a UPS and of a group say, from good mains to a link lost in an outage."""

import asyncio
import json
import re

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.template import Template

from custom_components.modbus_equipment.dashboard.views import async_build_dashboard
from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps
from testbed.rig import until

pytestmark = pytest.mark.enabled_entities_only

ALERT = re.compile(r'<ha-alert alert-type="(\w+)" title="(.*)">(.*)</ha-alert>')


class Reader:
    """Reads a view's Markdown cards as they are now."""

    def __init__(self, hass, view):
        self.hass = hass
        self.sections = [section["cards"] for section in view["sections"]]

    @classmethod
    async def of(cls, added, language="en"):
        (view,) = (await async_build_dashboard(added.hass, language, {"devices": [added.device.id]}))["views"]
        return cls(added.hass, view)

    def text(self, card):
        if card["type"] == "heading":
            return card["heading"]
        text = Template(card["content"], self.hass).async_render(parse_result=False, strict=True)
        if alert := ALERT.fullmatch(text):
            return [alert[1], alert[2], *filter(None, alert[3].split("<br>"))]
        return text.replace("&nbsp;", " ").replace("<br>", ", ")

    @property
    def verdict(self):
        return self.text(self.sections[0][1])

    @property
    def log(self):
        """The rows, without their time."""
        return [row.strip("| ").split(" | ")[1:] for row in self.text(self.sections[1][1]).splitlines()[2:]]


async def test_the_first_card_says_whether_the_load_is_safe_and_for_how_long(rig):
    bus = await rig.serve(simulated := EastUps())
    ups = await rig.add_unit(bus)
    view = await Reader.of(ups)
    assert view.verdict == ["success", "Protected", "The battery would last 50 min."]

    bus.inject(Fault.SILENT)
    await asyncio.sleep(20)
    assert view.verdict == ["warning", "At risk: No answer"]

    bus.heal()
    simulated.set_mains(False)
    simulated.charge = 41
    await until(lambda: view.verdict == ["warning", "On battery: 20 min left"], within=20)

    bus.inject(Fault.SILENT)
    await asyncio.sleep(270)
    silent = ["No contact, last seen on battery", "About 15 min left, counted down from its last answer."]
    assert view.verdict == ["error", *silent]
    await asyncio.sleep(420)
    assert view.verdict[:3] == ["error", "Shutdown due: Low runtime", silent[0]]


async def test_a_shutdown_that_is_due_on_good_mains_is_never_called_protected(rig):
    ups = await rig.add(SocomecUps())
    view, czech = await Reader.of(ups), await Reader.of(ups, "cs")
    await ups.act("start_drill")
    assert view.verdict[:2] == ["error", "Shutdown due: Drill"]
    assert czech.verdict[1].startswith("Nutné vypnutí: ")
    assert "start_drill" not in json.dumps(view.sections)


@pytest.mark.parametrize(
    ("state", "attributes", "expected"),
    [
        ("protected", {"on_battery": True}, ["warning", "On battery: 100 % left"]),
        ("protected", {"on_battery": True, "runtime": 0}, ["warning", "On battery: 0 min left"]),
        ("no_answer", {"on_battery": True, "reasons": ["no_answer"]}, ["error", "No contact, last seen on battery"]),
        (
            "on_bypass",
            {"reasons": ["on_bypass", "battery_fault"]},
            ["warning", "At risk: On bypass", "At risk: Battery fault"],
        ),
        ("unavailable", {}, ["warning", "At risk: No answer"]),
    ],
    ids=["no runtime", "none left", "silent without a runtime", "two risks", "not set up"],
)
async def test_the_verdict_promises_nothing_that_is_not_known(rig, hass, state, attributes, expected):
    ups = await rig.add(EastUps())
    view = await Reader.of(ups)
    hass.states.async_set(ups.entity_id("protection"), state, attributes)
    assert view.verdict == expected


async def test_the_verdict_does_without_readings_but_not_without_shutdown_due(rig, hass):
    ups = await rig.add(simulated := EastUps())
    for key in ("battery_runtime", "battery_charge"):
        er.async_get(hass).async_update_entity(ups.entity_id(key), hidden_by=er.RegistryEntryHider.USER)
    view = await Reader.of(ups)
    assert view.verdict == ["success", "Protected"]
    simulated.set_mains(False)
    await until(lambda: view.verdict[1].startswith("On battery"), within=10)

    er.async_get(hass).async_update_entity(ups.entity_id("shutdown_due"), hidden_by=er.RegistryEntryHider.USER)
    assert "ha-alert" not in json.dumps((await Reader.of(ups)).sections)


async def test_the_log_is_a_table_that_tells_only_what_was_seen(rig):
    bus = await rig.serve(simulated := EastUps())
    ups = await rig.add_unit(bus)
    view = await Reader.of(ups)
    assert view.text(view.sections[1][1]) == "No outage, battery test or drill so far."

    simulated.set_mains(False)
    await asyncio.sleep(10)
    assert view.log[0][0] == "Outage"
    assert view.log[0][1].startswith("**In progress**")
    await asyncio.sleep(140)
    simulated.set_mains(True)
    await asyncio.sleep(10)
    assert view.log == [["Outage, 2 min", "No shutdown needed, Battery to 95 %"]]

    simulated.set_mains(False)
    simulated.charge = 10.4
    await asyncio.sleep(10)
    simulated.set_mains(True)
    simulated.charge = 100
    await asyncio.sleep(10)
    assert view.log[0][1] == "Shutdown due: Battery low, Battery to 10 %"

    bus.inject(Fault.SILENT)
    await asyncio.sleep(20)
    simulated.set_mains(False)
    bus.heal()
    await asyncio.sleep(20)
    simulated.set_mains(True)
    await asyncio.sleep(10)
    assert view.log[0][0] == "Outage"
    assert view.log[0][1].startswith("Seen only in part")

    await ups.call("start_battery_test", "press")
    await asyncio.sleep(40)
    assert view.log[0][0].startswith("Battery test, ")
    assert view.log[0][1].startswith("Completed")


async def test_a_group_shows_its_own_verdict_and_each_member_s(rig, hass):
    first, second = await rig.add(simulated := EastUps()), await rig.add(SocomecUps())
    dr.async_get(hass).async_update_device(first.device.id, name_by_user="{{ Feed A }}")
    group = await rig.add_group(first, second)
    simulated.set_mains(False)
    await asyncio.sleep(10)

    async def first_lines():
        view = await Reader.of(group)
        return [text if isinstance(text, str) else text[1] for text in map(view.text, view.sections[0][1:])]

    own, *members = await first_lines()
    assert own == "Protected"
    assert members == [
        "Members: 1 of 2 needed",
        *("{{ Feed A }}", "On battery: 50 min left"),
        *(second.entry.title, "Protected"),
    ]

    await hass.config_entries.async_set_disabled_by(first.entry.entry_id, ConfigEntryDisabler.USER)
    await asyncio.sleep(2)
    own, _, gone, *_ = await first_lines()
    assert (own, gone) == ("At risk: No UPS to spare", "One member is disabled or deleted, or you may not see it.")
