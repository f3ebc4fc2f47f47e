"""Where our own files are, in a checkout and in an installed wheel alike."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent

INTEGRATION = _PACKAGE.parent / "custom_components" / "modbus_equipment"

# The wheel carries the repository's top-level folder inside this package.
BLUEPRINTS = _PACKAGE / "blueprints" if (_PACKAGE / "blueprints").is_dir() else _PACKAGE.parent / "blueprints"
