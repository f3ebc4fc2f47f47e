"""Home Assistant's own `nut` integration as a client."""

import asyncio

from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from modbus_equipment_tools.simulator import SocomecUps
from tests.nut.client import LOOPBACK


async def test_core_shows_the_ups_and_follows_an_outage(serve, hass, port, all_entities, caplog):
    simulated = SocomecUps("xs")
    simulated.load_kw = 1.5
    ups, _ = await serve(simulated)
    hass.config_entries.async_update_entry(ups.entry, title='Záloha "A"')
    flows = hass.config_entries.flow
    form = await flows.async_init("nut", context={"source": "user"})
    answers = {"host": LOOPBACK, "port": port, "username": "any", "password": "any"}
    entry = (await flows.async_configure(form["flow_id"], answers))["result"]
    await hass.async_block_till_done()

    def state(variable):
        unique_id = f"{entry.unique_id}_{variable}"
        return hass.states.get(er.async_get(hass).async_get_entity_id("sensor", "nut", unique_id)).state

    (device,) = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    assert (device.manufacturer, device.model, device.serial_number) == ("Socomec", "Modulys XS MC", "P241703581")
    assert (state("battery.charge"), state("ups.realpower"), state("input.frequency")) == ("100", "1500", "49.9")
    assert state("ups.status.display").startswith("Online")

    simulated.set_mains(False)
    await asyncio.sleep(62)
    assert state("ups.status.display") == "On Battery, Battery Discharging"
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
    await hass.config_entries.async_unload(entry.entry_id)
