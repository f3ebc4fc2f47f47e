"""Names that are stored in config entries, and so never change."""

from .registers.fields import Tier

DOMAIN = "modbus_equipment"

CONF_BAUDRATE = "baudrate"
CONF_CONNECT_DELAY = "connect_delay"
CONF_EQUIPMENT = "equipment"
CONF_EVERY_CHANGE = "every_change"
CONF_FRAME_PAUSE = "frame_pause"
CONF_MEMBERS = "members"
CONF_NEEDED = "needed"
CONF_PARITY = "parity"
CONF_SHARED = "shared"
CONF_STOPBITS = "stopbits"
CONF_TRANSPORT = "transport"
CONF_UNIT_ID = "unit_id"

UPS_GROUP = "ups_group"
"""The `equipment` of an entry that has members in place of a connection."""

PERIOD_OPTIONS = {
    Tier.STATUS: "status_period",
    Tier.MEASUREMENTS: "measurements_period",
    Tier.SETTINGS: "settings_period",
}
