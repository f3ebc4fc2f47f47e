"""Simulated equipment by name, as the command line spells it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from .device import Device
from .east import EastUps
from .ensto import Ensto
from .socomec import SocomecUps
from .socomec_ranges import RANGES
from .ultraflex import Ultraflex
from .xvent import MODELS, Xvent


class Family(NamedTuple):
    """How to build one family. A quirk is a keyword of its constructor, with the value that turns it on."""

    build: Callable[..., Device]
    models: tuple[str, ...]
    quirks: Mapping[str, Mapping[str, bool]]


def _switches(*names: str) -> dict[str, dict[str, bool]]:
    return {name: {name: True} for name in names}


FAMILIES = {
    "east_ups": Family(EastUps, (), {}),
    "xvent": Family(Xvent, tuple(MODELS), _switches("level_8_in_boost", "declines_modes")),
    "socomec_ups": Family(
        SocomecUps,
        tuple(RANGES),
        _switches("net_vision", "six_words", "runtime_unknown_on_mains", "as_logged")
        | {"whole_units": {"tenths": False}, "local_control": {"remote_control": False}},
    ),
    "ensto": Family(Ensto, (), {"ring_log": {"newest_first": False}}),
    "ultraflex": Family(
        Ultraflex,
        (),
        _switches("watchdog", "keeps_request", "old_firmware", "revision_a7")
        | {"printed_counters": {"standard_counters": False}},
    ),
}


def build_device(spec: str, unit_id: int) -> Device:
    """Build a device from `NAME[:VARIANT,...]`, or raise `ValueError` with the choices."""
    name, _, variants = spec.partition(":")
    if name not in FAMILIES:
        raise ValueError(f"unknown equipment '{name}': choose from {', '.join(FAMILIES)}")
    family = FAMILIES[name]
    # An Xvent shows its own address in a register.
    options: dict[str, object] = {"unit_id": unit_id} if family.build is Xvent else {}
    for variant in filter(None, variants.split(",")):
        if variant in family.quirks:
            options |= family.quirks[variant]
        elif variant not in family.models:
            choices = ", ".join((*family.models, *family.quirks)) or "it has none"
            raise ValueError(f"'{variant}' is not a variant of {name} ({choices})")
        elif options.setdefault("model", variant) != variant:
            raise ValueError(f"{name} cannot be both {options['model']} and {variant}")
    return family.build(**options)
