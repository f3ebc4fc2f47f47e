"""Run a real Home Assistant as a child process, for the demo, end-to-end tests and benchmarks."""

from .client import Client, Json
from .environment import NEWEST_VERSION, OLDEST_VERSION, VERSIONS, ensure_environment
from .errors import InstanceError, RequestError
from .lifecycle import Instance, run_home_assistant
from .sources import BLUEPRINTS, INTEGRATION

__all__ = [
    "BLUEPRINTS",
    "INTEGRATION",
    "NEWEST_VERSION",
    "OLDEST_VERSION",
    "VERSIONS",
    "Client",
    "Instance",
    "InstanceError",
    "Json",
    "RequestError",
    "ensure_environment",
    "run_home_assistant",
]
