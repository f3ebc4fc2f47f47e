"""Simulated equipment by name, as the command line spells it."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from .device import Device
from .family import Family

FAMILIES: dict[str, Family] = {}
"""By key. A module of this folder joins by having a `FAMILY`."""


def build_device(spec: str, unit_id: int) -> Device:
    """Build a device from `NAME[:VARIANT,...]`, or raise `ValueError` with the choices."""
    name, _, variants = spec.partition(":")
    if name not in FAMILIES:
        raise ValueError(f"unknown equipment '{name}': choose from {', '.join(FAMILIES)}")
    family = FAMILIES[name]
    options: dict[str, object] = {"unit_id": unit_id} if family.knows_unit_id else {}
    for variant in filter(None, variants.split(",")):
        if variant in family.quirks:
            options |= family.quirks[variant]
        elif variant not in family.models:
            choices = ", ".join((*family.models, *family.quirks)) or "it has none"
            raise ValueError(f"'{variant}' is not a variant of {name} ({choices})")
        elif options.setdefault("model", variant) != variant:
            raise ValueError(f"{name} cannot be both {options['model']} and {variant}")
    return family.build(**options)


# Filled last, because some of those modules import this one.
for _found in iter_modules([str(Path(__file__).parent)]):
    if _family := getattr(import_module(f"{__package__}.{_found.name}"), "FAMILY", None):
        FAMILIES[_family.key] = _family
