"""Names for alarms and parts, from the translations."""

from collections.abc import Callable
from typing import Any

from ..registers.listing import Notice, Place
from .tracker import Event


class Names:
    """`look_up` takes a path in the translations, such as "device.module.name"."""

    def __init__(self, look_up: Callable[[str], str | None]) -> None:
        self._look_up = look_up

    def of_place(self, place: Place) -> str:
        name = ""
        for kind, number in place:
            name = (self._look_up(f"device.{kind}.name") or kind).format(parent=name, number=number).strip()
        return name[:1].upper() + name[1:]

    def of_notice(self, notice: Notice) -> str:
        if notice.named_by:
            name = self._look_up(f"entity.sensor.{notice.named_by}.state.{notice.key}")
        else:
            name = self._look_up(f"entity.binary_sensor.{notice.key}.name")
        # Rows that share a name differ by the number in their code.
        name = name.format(number=notice.code.lstrip("A0")) if name else notice.code
        return f"{self.of_place(notice.place)}: {name}" if notice.place else name

    def with_code(self, notice: Notice) -> str:
        """Add the vendor's code, unless it is the name already, or is a word that we made up for want of one."""
        name = self.of_notice(notice)
        return name if notice.code[0].islower() or name.endswith(notice.code) else f"{name} (code {notice.code})"

    def attributes_of(self, event: Event) -> dict[str, Any]:
        names = ", ".join(map(self.of_notice, event.notices))
        return {**event.data, "name": names} if names else dict(event.data)
