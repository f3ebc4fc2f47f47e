"""What the dashboard says, in the language of whoever looks at it."""

from collections.abc import Mapping
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..equipment.names import Names

# hassfest knows no category for dashboards, so our own texts are under "common".
_CATEGORIES = ("common", "device", "entity")


class Texts:
    """The translations of one language."""

    def __init__(self, strings: Mapping[str, str]) -> None:
        self._strings = {path.removeprefix(f"component.{DOMAIN}."): text for path, text in strings.items()}
        self._names = Names(self._strings.get)
        self._children: dict[str, dict[str, str]] = {}
        for path, text in self._strings.items():
            parent, _, key = path.rpartition(".")
            self._children.setdefault(parent, {})[key] = text

    @classmethod
    async def async_load(cls, hass: HomeAssistant, language: str) -> Self:
        strings: dict[str, str] = {}
        for category in _CATEGORIES:
            strings |= await async_get_translations(hass, language, category, [DOMAIN])
        return cls(strings)

    def __getitem__(self, key: str) -> str:
        return self._strings[f"common.dashboard_{key}"]

    def of_entity(self, platform: str, key: str) -> str | None:
        """Return None for an entity that is named by its device class, its part or its number."""
        return self._strings.get(f"entity.{platform}.{key}.name")

    def of_states(self, platform: str, key: str, attribute: str | None = None) -> dict[str, str]:
        """Return the name of each state of an entity, or of one of its attributes."""
        owner = f"entity.{platform}.{key}" + (f".state_attributes.{attribute}" if attribute else "")
        return self._children.get(f"{owner}.state", {})

    def of_part(self, kind: str, number: int | None) -> str:
        return self._names.of_place(((kind, number),))
