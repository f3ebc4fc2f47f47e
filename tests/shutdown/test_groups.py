"""Servers on an East and a Socomec."""

import asyncio
import math
import random

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.data_entry_flow import FlowResultType

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Table, Xvent
from testbed.rig import DOMAIN, until
from tests.commissioning.flows import shown
from tests.helpers import events, fails_with, repairs

from .site import UNKNOWN, Site

pytestmark = pytest.mark.enabled_entities_only


class Room:
    """`fired` gets the triggers on the group."""

    @classmethod
    async def open(cls, rig, needed=1):
        self = cls()
        self.east = await Site.open(rig, EastUps())
        self.socomec = await Site.open(rig, SocomecUps("gp4"))
        self.group = await rig.add_group(self.east.ups, self.socomec.ups, needed=needed)
        self.site = self.socomec
        self.site.target = {"device_id": self.group.device.id}
        await self.site.automate()
        return self

    @property
    def due(self):
        return self.group.state("shutdown_due").attributes["reason"]

    def shows(self, *keys):
        return tuple(self.group[key] for key in keys)


@pytest.fixture
async def room(rig):
    return await Room.open(rig)


def run_low(site):
    site.simulated.charge = 10
    site.simulated.set_mains(False)


@pytest.mark.parametrize(("first", "last"), [("east", "socomec"), ("socomec", "east")])
async def test_it_rides_out_the_loss_of_either_and_is_due_when_the_last_runs_low(room, first, last):
    first, last = getattr(room, first), getattr(room, last)
    mains = room.group.record("mains")
    run_low(first)
    await until(lambda: room.group["protection"] == "no_redundancy", within=3)
    await until(lambda: first.ups["operating_mode"] == "off", within=400)
    assert (room.due, *room.shows("mains_present", "on_battery", "protection")) == (None, "on", "off", "no_redundancy")

    last.simulated.set_mains(False)
    await asyncio.sleep(70)
    assert (room.due, *room.shows("mains_present", "on_battery")) == (None, "off", "on")
    assert room.shows("battery_charge", "battery_runtime") == (last.ups["battery_charge"], last.ups["battery_runtime"])
    last.simulated.charge = 10
    await until(lambda: room.site.reasons == ["battery_low"], within=3)
    last.simulated.charge = 0
    await asyncio.sleep(100)
    assert (room.due, len(room.site.fired)) == ("battery_low", 1)

    first.simulated.set_mains(True)
    await until(lambda: room.due is None and len(events(mains)) == 2, within=3)
    (record,) = await room.site.records(room.group)
    assert [event["event_type"] for event in events(mains)] == ["lost", "restored"]
    assert events(mains)[1]["duration"] == record["duration"] == pytest.approx(172, abs=3)
    assert (record["shutdown_reason"], record["shutdown_after"]) == ("battery_low", pytest.approx(70, abs=2))


async def test_a_load_that_needs_both_is_due_with_the_first(rig):
    room = await Room.open(rig, needed=2)
    assert room.shows("protection", "battery_runtime") == ("protected", room.socomec.ups["battery_runtime"])
    run_low(room.east)
    await until(lambda: room.site.fired, within=3)


async def test_the_mains_failing_on_the_healthy_one_makes_nothing_due_at_any_moment(room):
    run_low(room.socomec)
    room.socomec.show(charge=10)
    for step in range(10):
        room.socomec.simulated.charge = 10
        for present in (False, True):
            room.east.simulated.set_mains(present)
            await asyncio.sleep(4.13 + step / 100)
    assert (room.socomec.sensor[0], room.site.fired) == ("on", [])


async def test_a_trigger_s_own_limits_apply_to_each_member(room):
    await room.site.automate(low_runtime=20)
    for site, runtime in ((room.east, 15), (room.socomec, 25)):
        site.show(runtime=runtime)
        site.simulated.set_mains(False)
    await asyncio.sleep(80)
    assert (room.site.fired, room.group["battery_runtime"]) == ([], "25")
    room.socomec.show(runtime=18)
    await asyncio.sleep(25)
    assert ([(each["id"], each["reason"]) for each in room.site.fired], room.due) == ([("1", "runtime")], None)


async def test_a_silent_member_shuts_nothing_down_and_holds_up_a_spent_one_for_a_minute(room):
    room.socomec.cut_link()
    await asyncio.sleep(200)
    assert (room.due, room.group["protection"]) == (None, "no_redundancy")
    room.socomec.bus.heal()
    await until(lambda: room.group["protection"] == "protected", within=30)

    room.socomec.cut_link()
    run_low(room.east)
    assert await until(lambda: room.due, within=63) >= 58


async def test_one_that_is_silent_on_battery_carries_until_its_own_rule_gives_up(room):
    run_low(room.east)
    room.socomec.show(runtime=13)
    room.socomec.simulated.set_mains(False)
    await asyncio.sleep(10)
    room.socomec.cut_link()
    assert await until(lambda: room.due, within=200) >= 185


@pytest.mark.parametrize("fate", ["disabled", "deleted", "switched off"])
async def test_a_member_that_is_gone_shuts_nothing_down_and_does_not_carry(room, hass, fate):
    entry_id = room.socomec.ups.entry.entry_id
    if fate == "switched off":
        room.east.simulated.pin(Table.INPUT, 45, 9)
        room.east, room.socomec = room.socomec, room.east
    elif fate == "disabled":
        await hass.config_entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
    else:
        await hass.config_entries.async_remove(entry_id)
    await asyncio.sleep(605)
    assert (room.due, *room.shows("protection", "mains_present")) == (None, "no_redundancy", "on")
    assert "unprotected_no_redundancy" in repairs(hass)
    run_low(room.east)
    await until(lambda: room.due == "battery_low", within=3)


async def test_reloads_and_a_restart_on_mains_show_no_outage(room):
    mains, protection, charge = map(room.group.record, ("mains", "protection", "battery_charge"))
    for added in (room.east.ups, room.socomec.ups, room.group):
        await added.reload()
        await asyncio.sleep(15)
    assert (protection, charge) == ([], [])
    await room.site.restart()
    await asyncio.sleep(5)
    assert (events(mains), await room.site.records(room.group), room.group["protection"]) == ([], [], "protected")


async def test_after_a_start_a_member_that_has_not_answered_carries_for_a_minute(room):
    await room.site.restart(lambda: (room.socomec.cut_link(), run_low(room.east)))
    assert await until(lambda: room.site.fired, within=62) >= 50


async def test_its_mains_triggers_and_conditions_see_one_moment(room):
    on_battery = {"condition": f"{DOMAIN}.is_on_battery", "target": room.site.target}
    entity = {"condition": "state", "entity_id": room.group.entity_id("on_battery"), "state": "on"}
    await room.site.automate("mains_lost", conditions=[on_battery, entity])
    await room.site.automate("mains_restored")
    for site, present in ((room.socomec, False), (room.east, False), (room.east, True)):
        site.simulated.set_mains(present)
        await asyncio.sleep(10)
    assert [(each["id"], each["device_name"]) for each in room.site.fired] == [("1", "UPS group"), ("2", "UPS group")]
    assert room.site.fired[1]["record"]["duration"] == pytest.approx(10, abs=1)


async def test_it_shows_its_members_first_risk_when_too_few_protect(room, hass):
    room.socomec.simulated.set_status(3, True)
    room.east.simulated.pin(Table.INPUT, 45, 6)
    await asyncio.sleep(605)
    state = room.group.state("protection")
    assert (state.state, state.attributes["reasons"]) == ("on_bypass", ["on_bypass", "ups_fault"])
    assert sorted(repairs(hass)) == ["unprotected_group", "unprotected_on_bypass", "unprotected_ups_fault"]

    for site in (room.east, room.socomec):
        site.cut_link()
    await until(
        lambda: room.shows("protection", "on_battery", "shutdown_due") == ("no_answer", "unavailable", "off"), 20
    )


async def test_a_member_s_drill_counts_for_the_group_and_the_group_s_leaves_them_alone(room):
    await room.east.ups.act("start_drill")
    await asyncio.sleep(2)
    assert room.due is None
    await room.socomec.ups.act("start_drill", minutes=0.1)
    await until(lambda: room.site.reasons == ["drill"], within=1)
    await until(lambda: room.due is None, within=8)

    await room.east.ups.act("stop_drill")
    await room.group.act("start_drill")
    await until(lambda: room.site.reasons == ["drill"] * 2, within=1)
    assert (room.east.sensor[0], room.socomec.sensor[0]) == ("off", "off")
    with fails_with("not_for_a_group"):
        await room.group.act("timed_battery_test", minutes=1)


async def test_the_form_names_each_mistake_and_keeps_the_answers(rig, room, hass):
    east, socomec, fan = room.east.ups.device.id, room.socomec.ups.device.id, await rig.add(Xvent())
    modular = await rig.add(SocomecUps(serial="P999000111"))
    module = modular.devices[f"{modular.entry.title} module 2"].id
    flows = hass.config_entries.flow
    flow_id = (await flows.async_init(DOMAIN, context={"source": "user"}))["flow_id"]
    await flows.async_configure(flow_id, {"equipment": "ups_group"})
    for members, needed, errors in (
        ([], 1, {"members": "too_few_members"}),
        ([east, east], 1, {"members": "too_few_members"}),
        ([module, modular.device.id], 1, {"members": "too_few_members"}),
        ([east, room.group.device.id], 1, {"members": "member_is_a_group"}),
        ([east, fan.device.id], 1, {"members": "member_is_no_ups"}),
        ([east, "gone"], 1, {"members": "member_is_no_ups"}),
        *(([east, socomec], needed, {"needed": "needed_out_of_range"}) for needed in (0, 3, 1.5, -1, math.inf)),
    ):
        form = await flows.async_configure(flow_id, {"members": members, "needed": needed})
        assert (form["errors"], shown(form)) == (errors, {"members": members, "needed": needed})

    result = await flows.async_configure(flow_id, {"members": [east, socomec, module], "needed": 2})
    data = {"equipment": "ups_group", "members": [east, socomec, modular.device.id], "needed": 2}
    assert (result["title"], result["data"]) == ("UPS group (2)", data)


async def test_reconfiguring_keeps_its_entities_and_takes_effect_at_once(room, hass):
    run_low(room.east)
    entities, flows = room.group.entities.keys(), hass.config_entries.flow
    form = await flows.async_init(DOMAIN, context={"source": "reconfigure", "entry_id": room.group.entry.entry_id})
    result = await flows.async_configure(form["flow_id"], shown(form) | {"needed": 2})
    assert (result["type"], result["reason"]) == (FlowResultType.ABORT, "group_changed")
    await until(lambda: room.site.fired, within=3)
    assert room.group.entities.keys() == entities

    options = await hass.config_entries.options.async_init(room.group.entry.entry_id)
    assert all(str(key).startswith("nut_") for key in options["data_schema"].schema)
    await hass.config_entries.async_remove(room.group.entry.entry_id)
    await asyncio.sleep(1)
    assert not [state for state in hass.states.async_all() if "ups_group" in state.entity_id]


@pytest.mark.parametrize("seed", range(3))
async def test_in_any_story_it_is_due_before_the_load_drops_and_never_beside_a_healthy_member(room, seed):
    dice, sites = random.Random(seed), (room.east, room.socomec)
    has_mains, has_link, healthy_for = dict.fromkeys(sites, True), dict.fromkeys(sites, True), dict.fromkeys(sites, 0)

    async def watch_for(seconds):
        for _ in range(seconds):
            await asyncio.sleep(1)
            for site in sites:
                healthy_for[site] = healthy_for[site] + 1 if has_mains[site] and has_link[site] else 0
            assert room.due is None or max(healthy_for.values()) < 20

    for site in (dice.choice(sites) for _ in range(12)):
        if dice.random() < 0.6:
            has_mains[site] = not has_mains[site]
            site.simulated.charge = dice.choice((3, 22, 100))
            site.simulated.set_mains(has_mains[site])
        elif dice.random() < 0.7:
            has_link[site] = not has_link[site]
            site.bus.heal() if has_link[site] else site.cut_link()
        else:
            await dice.choice((site.ups, room.group)).reload()
        await watch_for(dice.choice((1, 8, 70)))

    last = dice.choice(sites)
    last.bus.heal()
    has_link[last] = has_mains[last] = True
    last.simulated.set_mains(True)
    await watch_for(25)
    for site in sites:
        site.simulated.charge = 4 if site is last else 0
        site.simulated.set_mains(False)
    await until(lambda: room.due, within=130)
    assert last.simulated.charge > 0


async def test_a_member_that_is_disabled_on_good_mains_is_no_outage(rig, hass):
    room = await Room.open(rig, needed=2)
    await room.site.automate("mains_lost")
    await hass.config_entries.async_set_disabled_by(room.east.ups.entry.entry_id, ConfigEntryDisabler.USER)
    await asyncio.sleep(5)
    assert (room.site.fired, await room.site.records(room.group), room.group["protection"]) == ([], [], "no_answer")


async def test_enabling_a_dead_member_does_not_take_a_shutdown_back(room, hass):
    room.east.cut_link()
    await hass.config_entries.async_set_disabled_by(room.east.ups.entry.entry_id, ConfigEntryDisabler.USER)
    run_low(room.socomec)
    await until(lambda: room.due, within=3)
    shown = room.group.record("shutdown_due")
    await hass.config_entries.async_set_disabled_by(room.east.ups.entry.entry_id, None)
    await asyncio.sleep(70)
    assert (shown, len(room.site.fired)) == ([], 1)


async def test_the_last_charge_of_a_member_that_has_given_up_does_not_count(room):
    await room.east.ups.set_options(longest_outage=1)
    room.east.simulated.set_mains(False)
    room.socomec.show(charge=30)
    await asyncio.sleep(10)
    room.east.cut_link()
    await asyncio.sleep(20)
    assert int(room.group["battery_charge"]) > 90
    await asyncio.sleep(40)
    assert room.group["battery_charge"] == "30"


async def test_a_member_that_gives_no_runtime_may_have_the_longest(room):
    room.east.show(runtime=2)
    room.socomec.show(runtime=UNKNOWN)
    await asyncio.sleep(7)
    found = await room.group.act("check_shutdown", response=True)
    assert (room.group["battery_runtime"], found["automations"][0]["after_minutes"]) == ("unknown", None)


async def test_mains_that_only_a_silent_member_had_is_not_seen_to_hold(room):
    await room.site.automate("mains_restored", **{"for": 60})
    await room.site.automate("stopped_answering")
    for site, present in ((room.east, False), (room.socomec, False), (room.east, True)):
        site.simulated.set_mains(present)
        await asyncio.sleep(5)
    room.east.cut_link()
    await asyncio.sleep(70)
    assert [(each["id"], each["device_id"]) for each in room.site.fired] == [("2", room.east.ups.device.id)]


async def test_a_member_that_was_last_seen_off_has_no_mains_to_give_after_a_restart_either(room):
    room.east.simulated.pin(Table.INPUT, 45, 9)
    room.socomec.simulated.set_mains(False)
    await asyncio.sleep(5)
    await room.site.restart(room.east.cut_link)
    await asyncio.sleep(5)
    assert room.shows("on_battery", "power_log") == ("on", "1")


async def test_a_member_s_drill_gives_way_to_the_other_s_real_trouble(room):
    await room.east.ups.act("start_drill")
    run_low(room.socomec)
    await asyncio.sleep(10)
    assert (room.socomec.sensor[0], room.site.fired) == ("on", [])


async def test_a_healthy_member_that_is_seldom_asked_carries_through_its_reload(room):
    await room.socomec.ups.set_options(status_period=120, measurements_period=300)
    run_low(room.east)
    await asyncio.sleep(100)
    await room.socomec.ups.reload()
    await asyncio.sleep(5)
    assert (room.east.sensor[0], room.site.fired) == ("on", [])
