"""Which platform shows which kind of point."""

from homeassistant.const import Platform

from ..registers import points

PLATFORM_OF: dict[type[points.Point], Platform] = {
    points.Button: Platform.BUTTON,
    points.Check: Platform.BUTTON,
    points.Events: Platform.EVENT,
    points.Fan: Platform.FAN,
    points.Indicator: Platform.BINARY_SENSOR,
    points.Measurement: Platform.SENSOR,
    points.NameList: Platform.SENSOR,
    points.Selection: Platform.SELECT,
    points.Setting: Platform.NUMBER,
    points.State: Platform.SENSOR,
    points.Toggle: Platform.SWITCH,
}
PLATFORMS = sorted(set(PLATFORM_OF.values()))
