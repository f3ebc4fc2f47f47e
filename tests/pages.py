"""The manual's pages, and the examples on them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]

_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def code_blocks(text):
    """Return the language and the content of each."""
    return _FENCED.findall(text)


def without_code_blocks(text):
    return _FENCED.sub("", text)


def example(name, phrase):
    """Return the one YAML example of a page that has this phrase.

    Give both as literals: test_pages.py reads them from the source, to find examples that no test loads.
    """
    (text,) = (text for language, text in code_blocks(page(name)) if language == "yaml" and phrase in text)
    return text
