"""The forms of the config flow."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_PORT, CONF_TIMEOUT
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import (
    BooleanSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    SerialPortSelector,
    TextSelector,
)

from ..const import (
    CONF_BAUDRATE,
    CONF_EQUIPMENT,
    CONF_PARITY,
    CONF_SHARED,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
)
from ..equipment import FAMILIES
from ..equipment.family import HIGHEST_UNIT_ID, Family
from ..link.endpoint import GATEWAY_UNIT_ID, Parity, SerialSettings, Wiring
from ..link.errors import ExplainedError
from ..link.hosts import DEFAULT_PORT
from ..options import DELAYS, TIMEOUTS, seconds

AUTO = "auto"
ADVANCED = "advanced"
REPLACED = "replaced"

_BAUDRATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)


def _choice(key: str, options: Iterable[str], mode: SelectSelectorMode = SelectSelectorMode.LIST) -> SelectSelector:
    return SelectSelector(SelectSelectorConfig(options=list(map(str, options)), translation_key=key, mode=mode))


def _number_from(numbers: Iterable[int]) -> Any:
    choice = SelectSelectorConfig(options=list(map(str, numbers)), mode=SelectSelectorMode.DROPDOWN)
    return vol.All(vol.Coerce(str), SelectSelector(choice))


def _whole_number(highest: int) -> Any:
    return vol.All(
        NumberSelector(NumberSelectorConfig(min=1, max=highest, mode=NumberSelectorMode.BOX)), vol.Coerce(int)
    )


TRANSPORT_FORM: Any = vol.Schema(
    {vol.Required(CONF_TRANSPORT, default=Wiring.TCP.value): _choice(CONF_TRANSPORT, Wiring)}
)
EQUIPMENT_FORM: Any = vol.Schema(
    {vol.Required(CONF_EQUIPMENT, default=AUTO): _choice(CONF_EQUIPMENT, (AUTO, *FAMILIES))}
).extend(TRANSPORT_FORM.schema)


def reconfigure_form(has_serial_number: bool) -> Any:
    """Return the first step of a reconfiguration. A device without a serial number can be replaced unannounced."""
    return TRANSPORT_FORM.extend({vol.Optional(REPLACED): BooleanSelector()} if has_serial_number else {})


def model_form(family: Family | None) -> Any:
    """Return the choice of model, or an empty form if the device can tell it."""
    if family is None or not family.models:
        return vol.Schema({})
    return vol.Schema({vol.Required(CONF_MODEL, default=next(iter(family.models))): _choice(CONF_MODEL, family.models)})


def connection_form(wiring: Wiring, family: Family | None) -> Any:
    """Return the connection step, preset from the family if that is known."""
    highest = GATEWAY_UNIT_ID if wiring is Wiring.TCP else _highest_unit_id(family)
    unit_id = {vol.Required(CONF_UNIT_ID, default=1): _whole_number(highest)}
    if wiring is Wiring.SERIAL:
        serial = family.rules.serial if family else SerialSettings(9600)
        fields = {
            vol.Required(CONF_DEVICE): SerialPortSelector(),
            **unit_id,
            vol.Required(CONF_BAUDRATE, default=str(serial.baudrate)): _number_from(_BAUDRATES),
            vol.Required(CONF_PARITY, default=serial.parity.value): _choice(
                CONF_PARITY, Parity, SelectSelectorMode.DROPDOWN
            ),
            vol.Required(CONF_STOPBITS, default=str(serial.stopbits)): _number_from((1, 2)),
        }
    else:
        fields = {
            vol.Required(CONF_HOST): TextSelector(),
            vol.Required(CONF_PORT, default=DEFAULT_PORT): _whole_number(65535),
            **unit_id,
        }
    usual_timeout = {"suggested_value": family.rules.timeout} if family else None
    delays: Any = vol.Schema({vol.Optional(key): seconds(*field) for key, field in DELAYS.items()})
    return vol.Schema(
        fields
        | model_form(family).schema
        | {
            vol.Optional(CONF_TIMEOUT, description=usual_timeout): seconds(TIMEOUTS, 0.1),
            vol.Required(CONF_SHARED, default=False): BooleanSelector(),
            vol.Optional(ADVANCED): section(delays, {"collapsed": True}),
        }
    )


def _highest_unit_id(family: Family | None) -> int:
    return family.highest_unit_id if family else HIGHEST_UNIT_ID


def check_unit_id(unit_id: int, family: Family | None) -> None:
    """Refuse the reserved ids, which lie inside the field's range on Modbus TCP."""
    if _highest_unit_id(family) < unit_id < GATEWAY_UNIT_ID:
        raise ExplainedError("invalid_unit_id", highest=_highest_unit_id(family))


def answers_from_entry(entry: ConfigEntry) -> dict[str, Any]:
    """Return the connection step as it was filled in for an entry."""
    data, options = entry.data, entry.options
    return {
        **data,
        **{key: str(data[key]) for key in (CONF_BAUDRATE, CONF_STOPBITS) if key in data},
        **{key: options[key] for key in options.keys() & {CONF_TIMEOUT}},
        ADVANCED: {key: options[key] for key in options.keys() & DELAYS},
    }


def timing_from_answers(answers: Mapping[str, Any]) -> dict[str, float]:
    """Return the time-out and delays that were given, as options. A delay that was cleared is none."""
    timing = {key: answers[key] for key in answers.keys() & {CONF_TIMEOUT}}
    if ADVANCED in answers:
        timing |= dict.fromkeys(DELAYS, 0) | answers[ADVANCED]
    # NaN passes a selector's range.
    if any(map(math.isnan, timing.values())):
        raise ExplainedError("not_a_number")
    return dict(timing)
