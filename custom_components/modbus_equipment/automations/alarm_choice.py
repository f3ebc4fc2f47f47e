"""An alarm may be chosen by its key, its code, or its name as any of our messages gives it, in any language."""

import re
from collections.abc import Callable, Iterable, Mapping

from homeassistant.core import HomeAssistant
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..equipment.alarms import UNLISTED
from ..equipment.family import Family
from ..equipment.names import Names
from ..registers.listing import Notice

_LANGUAGES = ("en", "cs", "de", "fi", "fr")
_NUMBERED_CODE = re.compile(r"a(\d{1,3})")
_CODE_AFTER_NAME = re.compile(r"\s*\(\w+ \w+\)$")
_NUMBER_IN_NAME = re.compile(r"\{number\}|\d+")
_NAME_PATH = re.compile(r"entity\.(?:binary_sensor\.(\w+)\.name|sensor\.\w+\.state\.(\w+))")


class Spellings:
    """Takes the texts of each language, by their path in the translations."""

    def __init__(self, languages: list[Mapping[str, str]]) -> None:
        self._names = [Names(texts.get) for texts in languages]
        self._keys_by_name: dict[str, set[str]] = {}
        self._words_of_places: set[str] = set()
        for path, text in (row for texts in languages for row in texts.items()):
            if found := _NAME_PATH.fullmatch(path):
                self._keys_by_name.setdefault(_without_number(text), set()).add(found[1] or found[2])
            elif path.startswith("device."):
                self._words_of_places.update(_words(text))

    def is_known(self, text: str, families: Iterable[Family]) -> bool:
        place, _, name = text.rpartition(":") if _without_number(text) not in self._keys_by_name else ("", "", text)
        meanings = {_plain(name), *self._keys_by_name.get(_without_number(name), ())}
        return self._words_of_places.issuperset(_words(place)) and any(
            not meanings.isdisjoint((UNLISTED, *map(_plain, family.alarms)))
            or (family.other_codes is not None and re.fullmatch(family.other_codes, _plain(name)))
            for family in families
        )

    def matcher(self, texts: Iterable[str]) -> Callable[[Notice], bool]:
        """A name with a part in front means that part's alarm, and one without means any part's."""
        chosen = set(map(_plain, texts))

        def is_chosen(alarm: Notice) -> bool:
            names = (each.of_notice(form) for each in self._names for form in (alarm, alarm._replace(place=())))
            return not chosen.isdisjoint(map(_plain, (alarm.key, alarm.code, *names)))

        return is_chosen


@singleton(HassKey[Spellings](f"{DOMAIN}_spellings"), async_=True)
async def async_get_spellings(hass: HomeAssistant) -> Spellings:
    """Return the spellings of all our languages: an automation must outlast a change of the system's."""
    languages: list[Mapping[str, str]] = []
    for language in _LANGUAGES:
        texts = [await async_get_translations(hass, language, category, {DOMAIN}) for category in ("entity", "device")]
        languages.append(
            {key.removeprefix(f"component.{DOMAIN}."): text for each in texts for key, text in each.items()}
        )
    return Spellings(languages)


def _plain(alarm: str) -> str:
    plain = "_".join(_CODE_AFTER_NAME.sub("", alarm.strip()).casefold().split())
    return f"a{code[1]:0>3}" if (code := _NUMBERED_CODE.fullmatch(plain)) else plain


def _without_number(name: str) -> str:
    return _NUMBER_IN_NAME.sub("#", _plain(name))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.casefold())
