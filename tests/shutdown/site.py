"""A UPS in Home Assistant, with automations on it."""

import asyncio
from unittest.mock import patch

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table
from testbed.rig import DOMAIN

RUNTIME = {EastUps: (Table.INPUT, 39), SocomecUps: (Table.HOLDING, 0x58)}
CHARGE = {EastUps: (Table.INPUT, 38), SocomecUps: (Table.HOLDING, 0x56)}
UNKNOWN = 0xFFFF


class Site:
    """`fired` gets the variables of each trigger that runs."""

    @classmethod
    async def open(cls, rig, simulated):
        self = cls()
        self.hass, self.simulated = rig.hass, simulated
        self.bus = await rig.serve(simulated)
        self.ups = await rig.add_unit(self.bus)
        self.target = {"device_id": self.ups.device.id}
        self.automations = []
        self._calls = async_mock_service(rig.hass, "test", "note")
        assert await async_setup_component(rig.hass, "automation", {})
        # Core goes on to write its own blueprints, and must not find a test's folder.
        await rig.hass.async_block_till_done()
        return self

    @property
    def fired(self):
        return [call.data["trigger"] for call in self._calls]

    @property
    def reasons(self):
        return [trigger["reason"] for trigger in self.fired]

    @property
    def sensor(self):
        state = self.ups.state("shutdown_due")
        return state.state, state.attributes["reason"]

    async def automate(self, trigger="shutdown_due", target=None, conditions=(), **options):
        config = {"trigger": f"modbus_equipment.{trigger}", "target": target or self.target, "options": options}
        note = {"action": "test.note", "data": {"trigger": "{{ dict(trigger.items() | rejectattr(0, 'eq', 'for')) }}"}}
        number = str(len(self.automations))
        self.automations.append(
            {"id": number, "triggers": [config | {"id": number}], "conditions": [*conditions], "actions": [note]}
        )
        await self.load(self.automations)

    async def load(self, automations):
        with patch("homeassistant.config.load_yaml_config_file", return_value={"automation": automations}):
            await self.hass.services.async_call("automation", "reload", blocking=True)

    def show(self, runtime=None, charge=None):
        for words, value in ((RUNTIME, runtime), (CHARGE, charge)):
            if value is not None:
                self.simulated.pin(*words[type(self.simulated)], value)

    def warn_of_low_battery(self):
        self.simulated.set_alarm(60 if isinstance(self.simulated, EastUps) else 18, True)

    def cut_link(self):
        self.bus.inject(Fault.SILENT)

    async def records(self, device=None):
        return (await (device or self.ups).act("get_power_log", response=True))["records"]

    async def stop_home_assistant(self):
        self.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
        await asyncio.sleep(0.1)
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            await self.hass.config_entries.async_unload(entry.entry_id)
        await self.load([])

    async def start_home_assistant(self):
        """The newest entry goes first, so that a group is up before its members."""
        for entry in reversed(self.hass.config_entries.async_entries(DOMAIN)):
            await self.hass.config_entries.async_setup(entry.entry_id)
        await self.load(self.automations)

    async def restart(self, meanwhile=lambda: None, seconds=30):
        """Come back with only what is in the files."""
        await self.stop_home_assistant()
        for files in self.hass.data.pop("modbus_equipment_files").values():
            files._stop_listening()
        meanwhile()
        await asyncio.sleep(seconds)
        await self.start_home_assistant()
