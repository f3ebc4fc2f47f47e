"""Run the `modbus-equipment` command as `python -m modbus_equipment_tools`."""

import sys

from .cli import main

sys.exit(main())
