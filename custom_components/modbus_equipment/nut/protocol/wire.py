"""Words, quotes and numbers as the protocol writes them."""

import re
import unicodedata

# NUT's client library reads a line into 512 bytes, and escaping can double a text.
LONGEST_TEXT = 200

_WORD = re.compile(r'"((?:\\.|[^"])*)"?|((?:\\.|\S)+)', re.ASCII)
_ESCAPED = re.compile(r"\\(.)")
# To NUT's parser, # starts a comment even between quotes.
_NEEDS_ESCAPING = re.compile(r'["\\#]')
_UNPRINTABLE = re.compile(r"[^ -~]")
_IN_TENTHS = frozenset({"current", "frequency", "temperature", "voltage"})


def split(line: bytes) -> list[str]:
    """Return the words of a request. Nothing is an error here, since upsmon sends any password as it is."""
    text = line.rstrip(b"\r\n").decode("ascii", "replace")
    return [_ESCAPED.sub(r"\1", quoted or bare) for quoted, bare in _WORD.findall(text)]


def in_one_form(name: str, value: str | float) -> str | int:
    """Give a variable the decimals of its quantity: Telegraf types it by its text, and a type must not change."""
    if isinstance(value, str):
        return value
    return round(value) if _IN_TENTHS.isdisjoint(name.lower().split(".")) else f"{value:z.1f}"


def quote(value: str | float) -> str:
    """Return a value as one word of printable ASCII, which is all that some clients can decode."""
    text = _plain(value) if isinstance(value, str) else f"{value:z.3f}".rstrip("0").removesuffix(".")
    return f'"{_NEEDS_ESCAPING.sub(r"\\\g<0>", text)}"'


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    plain = _UNPRINTABLE.sub("?", " ".join(unaccented.split()))
    return plain if len(plain) <= LONGEST_TEXT else f"{plain[: LONGEST_TEXT - 3]}..."
