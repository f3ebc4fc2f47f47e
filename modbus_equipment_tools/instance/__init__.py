"""Run a real Home Assistant as a child process, for the demo, end-to-end tests and benchmarks."""

from .client import Client, Json
from .environment import NEWEST_VERSION, OLDEST_VERSION, VERSIONS, ensure_environment
from .errors import InstanceError, PortError, RequestError
from .lifecycle import Instance, run_home_assistant
from .sources import BLUEPRINTS, DASHBOARDS, INTEGRATION

__all__ = [
    "BLUEPRINTS",
    "DASHBOARDS",
    "INTEGRATION",
    "NEWEST_VERSION",
    "OLDEST_VERSION",
    "VERSIONS",
    "Client",
    "Instance",
    "InstanceError",
    "Json",
    "PortError",
    "RequestError",
    "ensure_environment",
    "run_home_assistant",
]
