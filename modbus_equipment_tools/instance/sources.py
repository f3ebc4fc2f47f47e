"""Where our own files are, in a checkout and in an installed wheel alike."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent

INTEGRATION = _PACKAGE.parent / "custom_components" / "modbus_equipment"

# The wheel carries these top-level folders of the repository inside this package.
_DATA = _PACKAGE if (_PACKAGE / "dashboards").is_dir() else _PACKAGE.parent
BLUEPRINTS = _DATA / "blueprints"
DASHBOARDS = _DATA / "dashboards"
