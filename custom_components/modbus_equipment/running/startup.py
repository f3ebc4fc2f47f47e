"""The edges of an entry's set-up: a stop in the middle of it, a device that is late, and many at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_UNIT_ID, DOMAIN
from ..equipment.family import WrongDeviceError
from ..link.errors import ExplainedError
from ..link.turns import Priority
from ..registers.reader import Reader
from .connection import async_get_connections, endpoint_from_data, family_of, tuned
from .identity import is_device_of
from .issues import issue_for

_SINGLE_FILE = HassKey[asyncio.Lock](f"{DOMAIN}_single_file")
# With a time-out and a set-up on top, this stays under 20 s, and takes a seventh of a line that others share.
_PROBE_INTERVAL = 8.0


class StopGuard:
    """Core lets a set-up run on while Home Assistant stops, or after the entry is disabled. This ends it."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._entry = entry
        self._is_stopping = hass.is_stopping
        self._scope: asyncio.Timeout | None = None
        entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._stop))

    @property
    def has_stopped(self) -> bool:
        return self._is_stopping or self._entry.disabled_by is not None

    @asynccontextmanager
    async def unless_stopped(self) -> AsyncIterator[None]:
        """Raise if the stop has come, or comes before the block ends."""
        self._raise_if_stopped()
        try:
            async with asyncio.timeout(None) as self._scope:
                yield
        except TimeoutError:
            self._raise_if_stopped()
            raise
        finally:
            self._scope = None
        self._raise_if_stopped()

    def _raise_if_stopped(self) -> None:
        if self.has_stopped:
            raise ExplainedError("stopping")

    @callback
    def _stop(self, _event: Event) -> None:
        if self._scope is not None and not self._is_stopping:
            self._scope.reschedule(0)
        self._is_stopping = True


async def async_go_in_single_file(hass: HomeAssistant) -> None:
    """Let one caller go on in each pass of the loop. Many set-ups that got their replies together would stall it."""
    async with hass.data.setdefault(_SINGLE_FILE, asyncio.Lock()):
        await asyncio.sleep(0)


@callback
def async_retry_when_it_answers(hass: HomeAssistant, entry: ConfigEntry, failure: ExplainedError) -> None:
    """Probe the device of an entry that is not ready. Core's own retries soon come minutes apart."""
    task = hass.async_create_background_task(
        _async_reload_on_news(hass, entry, issue_for(failure)), f"{DOMAIN} probe {entry.title}"
    )

    @callback
    def end_unless_waiting() -> None:
        if entry.state is not ConfigEntryState.SETUP_RETRY:
            task.cancel()

    stop_listening = entry.async_on_state_change(end_unless_waiting)
    task.add_done_callback(lambda _: stop_listening())


async def _async_reload_on_news(hass: HomeAssistant, entry: ConfigEntry, issue: str | None) -> None:
    while True:
        await asyncio.sleep(_PROBE_INTERVAL)
        try:
            await _async_probe(hass, entry)
        except ExplainedError as error:
            if issue_for(error) in (None, issue):
                continue
        hass.config_entries.async_schedule_reload(entry.entry_id)
        return


async def _async_probe(hass: HomeAssistant, entry: ConfigEntry) -> None:
    family = family_of(entry)
    endpoint, rules = endpoint_from_data(entry.data), tuned(family.rules, entry.options)
    async with async_get_connections(hass).open_unit(endpoint, entry.data[CONF_UNIT_ID], rules) as unit:
        reader = Reader(unit, Priority.BACKGROUND, attempts=1)
        if not is_device_of(hass, entry, await family.recognise(reader)):
            raise WrongDeviceError("other_serial_number")
        # A heater names itself also while its registers give nothing.
        if family.sentinel and not reader.seen:
            await reader.with_sentinel(family.sentinel).read_if_there(family.sentinel)
