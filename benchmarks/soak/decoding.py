"""Lets the witness decode words of its own. Two of a UPS's decoders remember what they saw last."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from unittest.mock import patch

from custom_components.modbus_equipment.equipment.ups import LateSigns, Linger
from custom_components.modbus_equipment.registers.fields import Image, Source

_is_witness = ContextVar("is_witness", default=False)


def decode(source: Source[Any], image: Image) -> Any:
    """Return what the words say by themselves, and leave no trace in the integration."""
    with _is_witness.set(True):
        return source.decode(image)


@contextmanager
def decoding_apart() -> Iterator[None]:
    """Enter this before a device is added."""

    def either(real: Callable[..., bool], plain: Callable[..., bool]) -> Callable[..., bool]:
        return lambda decoder, *bits: plain(*bits) if _is_witness.get() else real(decoder, *bits)

    count = either(LateSigns.count, lambda *signs: any(signs))
    is_discharging = either(Linger.is_discharging, lambda bit, is_testing, has_mains: bit and not is_testing)
    with patch.object(LateSigns, "count", count), patch.object(Linger, "is_discharging", is_discharging):
        yield
