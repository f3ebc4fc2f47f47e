"""The forms of the config flow."""

from collections.abc import Iterable
from typing import Any

import voluptuous as vol
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_PORT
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

from .const import (
    CONF_BAUDRATE,
    CONF_EQUIPMENT,
    CONF_PARITY,
    CONF_SHARED,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
)
from .equipment import FAMILIES
from .equipment.family import HIGHEST_UNIT_ID, Family
from .link.endpoint import Parity, SerialSettings, Wiring
from .link.hosts import DEFAULT_PORT
from .options import options_form as options_form

AUTO = "auto"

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


def model_form(family: Family | None) -> Any:
    """Return the choice of model, or an empty form if the device can tell it."""
    if family is None or not family.models:
        return vol.Schema({})
    return vol.Schema({vol.Required(CONF_MODEL, default=next(iter(family.models))): _choice(CONF_MODEL, family.models)})


def connection_form(wiring: Wiring, family: Family | None) -> Any:
    """Return the connection step, preset from the family if that is known."""
    unit_id = {
        vol.Required(CONF_UNIT_ID, default=1): _whole_number(family.highest_unit_id if family else HIGHEST_UNIT_ID)
    }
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
    return vol.Schema(
        fields | model_form(family).schema | {vol.Required(CONF_SHARED, default=False): BooleanSelector()}
    )
