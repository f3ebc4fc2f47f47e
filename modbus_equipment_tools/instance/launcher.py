"""Run Home Assistant on loopback until standard input closes, as it does however the parent dies.

A script for the Python that has Home Assistant installed. Arguments go to Home Assistant.
"""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from functools import partialmethod
from importlib import import_module

from homeassistant.__main__ import main
from zeroconf import Zeroconf

_SHUTDOWN_SECONDS = 30


def stop_when_orphaned() -> None:
    """Wait for the parent to go, then shut down, by force if need be."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_SHUTDOWN_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


def keep_mdns_from_listening() -> None:
    """Keep Home Assistant's host name resolver off port 5353 of every interface, which no setting does."""
    Zeroconf.__init__ = partialmethod(Zeroconf.__init__, unicast=True)  # type: ignore[assignment,method-assign]


def import_core() -> None:
    """Import the bulk of Home Assistant out of the garbage collector's sight, which would find nothing in it."""
    gc.disable()
    import_module("homeassistant.runner")
    gc.freeze()
    gc.enable()


if __name__ == "__main__":
    keep_mdns_from_listening()
    warnings.filterwarnings("default", module="custom_components")  # Python hides deprecations by default
    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    import_core()
    status = main()
    gc.freeze()  # taking every object apart would add a second to each stop
    sys.exit(status)
