"""Lists what a change has left untranslated.

Usage: scripts/run python -m scripts.untranslated
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

TRANSLATIONS = Path(__file__).parents[1] / "custom_components/modbus_equipment/translations"
LANGUAGES = ("cs", "de", "fi", "fr")

type Texts = dict[str, str]


def flattened(tree: Mapping[str, Any], prefix: str = "") -> Texts:
    """Return each text by its dotted key."""
    texts: Texts = {}
    for key, value in tree.items():
        texts |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return texts


def load(language: str, folder: Path = TRANSLATIONS) -> Texts:
    """Return a language's texts."""
    return flattened(json.loads((folder / f"{language}.json").read_bytes()))


def mismatches(english: Texts, translated: Texts) -> Iterator[tuple[str, str]]:
    """Yield each key that is missing, left over, or has other placeholders."""
    for key, text in english.items():
        if not translated.get(key):
            yield key, "missing"
        elif _placeholders(text) != _placeholders(translated[key]):
            yield key, "other placeholders"
    yield from ((key, "left over") for key in translated if key not in english)


def outdated(language: str, folder: Path = TRANSLATIONS) -> Iterator[tuple[str, str]]:
    """Yield each key whose English has changed since the language's last commit, and whose translation has not."""
    if not (commit := _git(folder, "log", "-1", "--format=%H", "--", f"{language}.json").strip()):
        return
    english_then, then = (
        flattened(json.loads(_git(folder, "show", f"{commit}:./{name}.json"))) for name in ("en", language)
    )
    english, now = load("en", folder), load(language, folder)
    for key, text in english.items():
        if english_then.get(key, text) != text and then.get(key) == now.get(key):
            yield key, "the English has changed"


def main(folder: Path = TRANSLATIONS) -> int:
    """Print the list, and return 1 if there is anything on it."""
    english, status = load("en", folder), 0
    for language in LANGUAGES:
        for key, trouble in (*mismatches(english, load(language, folder)), *outdated(language, folder)):
            print(f"{language}: {key}: {trouble}: {english.get(key, '')!r}")
            status = 1
    return status


def _placeholders(text: str) -> set[str]:
    return set(re.findall(r"{[^{}]*}", text))


def _git(folder: Path, *arguments: str) -> str:
    return subprocess.run(["git", *arguments], cwd=folder, check=True, capture_output=True, encoding="utf-8").stdout


if __name__ == "__main__":
    sys.exit(main())
