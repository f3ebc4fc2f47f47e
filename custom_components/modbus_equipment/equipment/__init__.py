"""The families: their maps and commands, and the device that runs one. Knows nothing of Home Assistant."""

from collections.abc import Iterable
from importlib import import_module
from pkgutil import iter_modules

from .family import Family

FAMILIES: dict[str, Family] = {}
"""By key, the UPSes first. A module of this folder joins by having a `FAMILY`."""


def find_families(folders: Iterable[str]) -> dict[str, Family]:
    """Return the families of this package's modules in these folders."""
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(folders)]
    families = [module.FAMILY for module in modules if hasattr(module, "FAMILY")]
    families.sort(key=lambda family: (not family.is_ups, family.detection_order))
    return {family.key: family for family in families}


# Filled afterwards, because some of those modules import it.
FAMILIES.update(find_families(__path__))
