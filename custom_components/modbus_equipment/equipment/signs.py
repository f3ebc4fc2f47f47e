"""Signs that a state rests on, and that lie in another block than its main word."""

from typing import override

from ..registers.fields import Field, Image, Source


class IfSeen(Source[bool]):
    """A sign that cannot be read does not hold, so that the state outlives the loss of that block."""

    def __init__(self, sign: Source[bool]) -> None:
        self._sign = sign

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return self._sign.fields

    @override
    def decode(self, image: Image) -> bool:
        try:
            return bool(self._sign.decode(image))
        except KeyError:
            return False
