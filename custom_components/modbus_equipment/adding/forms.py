"""The forms of the config flow."""

from collections.abc import Iterable, Mapping
from typing import Any

import voluptuous as vol
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_PORT, CONF_TIMEOUT
from homeassistant.helpers.selector import (
    BooleanSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    SerialPortSelector,
    TextSelector,
    TextSelectorConfig,
)

from ..const import (
    CONF_BAUDRATE,
    CONF_EQUIPMENT,
    CONF_PARITY,
    CONF_SHARED,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    UPS_GROUP,
)
from ..equipment import FAMILIES
from ..equipment.family import HIGHEST_UNIT_ID, Family
from ..link.endpoint import GATEWAY_UNIT_ID, TCP_ONLY_UNIT_IDS, Parity, SerialSettings, Wiring
from ..link.errors import ExplainedError
from ..options import DELAYS, TIMEOUTS, seconds
from .hosts import DEFAULT_PORT

AUTO = "auto"
REPLACED = "replaced"
REPORT = "report"
SEARCH = "search"
SEARCH_REST = "search_rest"
TWIN = "twin"
UNITS = "units"

TIMING = (CONF_TIMEOUT, *DELAYS)
FOLDED = (*TIMING, TWIN)

_DROPDOWN = SelectSelectorMode.DROPDOWN
_BAUDRATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)


def _choice(key: str, options: Iterable[str], mode: SelectSelectorMode = SelectSelectorMode.LIST) -> SelectSelector:
    return SelectSelector(SelectSelectorConfig(options=list(map(str, options)), translation_key=key, mode=mode))


def _number_from(numbers: Iterable[int]) -> Any:
    choice = SelectSelectorConfig(options=list(map(str, numbers)), mode=_DROPDOWN)
    return vol.All(vol.Coerce(str), SelectSelector(choice))


def _whole_number(lowest: int, highest: int) -> Any:
    return vol.All(
        NumberSelector(NumberSelectorConfig(min=lowest, max=highest, mode=NumberSelectorMode.BOX)), vol.Coerce(int)
    )


TRANSPORT_FORM: Any = vol.Schema(
    {vol.Required(CONF_TRANSPORT, default=Wiring.TCP.value): _choice(CONF_TRANSPORT, Wiring)}
)
EQUIPMENT_FORM: Any = vol.Schema(
    {vol.Required(CONF_EQUIPMENT, default=AUTO): _choice(CONF_EQUIPMENT, (AUTO, *FAMILIES, UPS_GROUP))}
).extend(TRANSPORT_FORM.schema)


def reconfigure_form(can_tell_another: bool) -> Any:
    """Return the first step of a reconfiguration. A device that we cannot tell from another is replaced unannounced."""
    return TRANSPORT_FORM.extend({vol.Optional(REPLACED): BooleanSelector()} if can_tell_another else {})


def model_form(family: Family | None) -> Any:
    """Return the choice of model, or an empty form if the device can tell it."""
    if family is None or not family.models:
        return vol.Schema({})
    return vol.Schema({vol.Required(CONF_MODEL, default=next(iter(family.models))): _choice(CONF_MODEL, family.models)})


def connection_form(wiring: Wiring, family: Family | None) -> Any:
    """Return the connection step, flat, and preset from the family if that is known."""
    unit_ids = _whole_number(0, GATEWAY_UNIT_ID) if wiring is Wiring.TCP else _whole_number(1, _highest_unit_id(family))
    which: dict[Any, Any] = {vol.Required(CONF_UNIT_ID, default=1): unit_ids, vol.Optional(SEARCH): BooleanSelector()}
    if wiring is Wiring.SERIAL:
        serial = family.rules.serial if family else SerialSettings(9600)
        fields: dict[Any, Any] = {
            vol.Required(CONF_DEVICE): SerialPortSelector(),
            **which,
            vol.Required(CONF_BAUDRATE, default=str(serial.baudrate)): _number_from(_BAUDRATES),
            vol.Required(CONF_PARITY, default=serial.parity.value): _choice(CONF_PARITY, Parity, _DROPDOWN),
            vol.Required(CONF_STOPBITS, default=str(serial.stopbits)): _number_from((1, 2)),
        }
    else:
        fields = {
            vol.Required(CONF_HOST): TextSelector(),
            vol.Required(CONF_PORT, default=DEFAULT_PORT): _whole_number(1, 65535),
            **which,
        }
    fields |= model_form(family).schema | {vol.Required(CONF_SHARED, default=False): BooleanSelector()}
    fields |= {vol.Optional(key): seconds(*field) for key, field in {CONF_TIMEOUT: (TIMEOUTS, 0.1), **DELAYS}.items()}
    return vol.Schema(fields | {vol.Optional(TWIN): BooleanSelector()})


def fields_asked_again(answers: Mapping[str, Any]) -> dict[Any, Any]:
    """Return the first step's fields as the connection step shows them, when an error is about one of them."""
    gateways = _choice(CONF_TRANSPORT, (Wiring.TCP, Wiring.RTU_OVER_TCP), _DROPDOWN)
    return {
        vol.Required(CONF_EQUIPMENT, default=answers[CONF_EQUIPMENT]): _choice(
            CONF_EQUIPMENT, (AUTO, *FAMILIES), _DROPDOWN
        ),
        vol.Required(CONF_TRANSPORT, default=answers[CONF_TRANSPORT]): gateways,
        vol.Required(REPLACED, default=answers.get(REPLACED, False)): BooleanSelector(),
    }


def report_field(file_name: str) -> dict[Any, Any]:
    """Return a field that is there for the link in its description."""
    return {
        vol.Optional(REPORT, description={"suggested_value": file_name}): TextSelector(
            TextSelectorConfig(read_only=True)
        )
    }


def found_form(labels: Mapping[int, str], *, picks_many: bool, has_more: bool) -> Any:
    """Return the list of what a search has found, by unit id."""
    options = [SelectOptionDict(value=str(unit_id), label=label) for unit_id, label in labels.items()]
    choice = SelectSelector(SelectSelectorConfig(options=options, multiple=picks_many, mode=SelectSelectorMode.LIST))
    return vol.Schema(
        {vol.Optional(UNITS): choice} | ({vol.Optional(SEARCH_REST): BooleanSelector()} if has_more else {})
    )


def _highest_unit_id(family: Family | None) -> int:
    return family.highest_unit_id if family else HIGHEST_UNIT_ID


def check_unit_id(unit_id: float, family: Family | None, wiring: Wiring = Wiring.TCP) -> None:
    """Refuse what is no address of a device, or of a Modbus TCP card."""
    highest = _highest_unit_id(family)
    if unit_id in range(1, highest + 1) or (wiring is Wiring.TCP and unit_id in TCP_ONLY_UNIT_IDS):
        return
    raise ExplainedError("invalid_unit_id" if wiring is Wiring.TCP else "invalid_unit_id_on_bus", highest=highest)
