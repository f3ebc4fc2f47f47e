"""`scan` and `read`: the integration's own Modbus master, without Home Assistant.

The integration's `link`, `registers` and `equipment` need no Home Assistant, but Python would first run
the `__init__` above them, which does. So that package is registered here without being run, before any
module of this one imports from it. A process that also wants the glue has to import that first.
"""

import sys
from importlib.util import find_spec, module_from_spec

INTEGRATION = "custom_components.modbus_equipment"

if INTEGRATION not in sys.modules and (_spec := find_spec(INTEGRATION)) is not None:
    sys.modules[INTEGRATION] = module_from_spec(_spec)
