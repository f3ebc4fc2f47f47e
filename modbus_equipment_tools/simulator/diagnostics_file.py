"""Read and check a diagnostics file that an owner downloaded from Home Assistant."""

import json
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .catalog import FAMILIES
from .protocol import BIT_TABLES, Table

DOMAIN = "modbus_equipment"
FORMAT = 1
MAX_MEGABYTES = 16

_ADDRESS = re.compile(r"0x[0-9a-f]{1,4}", re.IGNORECASE | re.ASCII)
_QUOTATION_MARKERS = re.compile(r"^(?: {0,3}>)+", re.MULTILINE)
# An object begins its line, or follows the start of a Markdown fence, inline code or an HTML tag.
_OBJECT_START = re.compile(r'(?:^|[`~>](?:json[c5]?)?)[ \t]*(?=\{\s*["“„])', re.MULTILINE | re.IGNORECASE)
_MORE_JSON = re.compile(r'\s*[,}\]"]')
_MOST_BLANKED_BLOCKS = 1000
_LONGEST_BLANKED_BLOCK = 125
_LONGEST_TEXT = 100


class DiagnosticsError(Exception):
    """The file cannot be replayed. The message says why, in one printable line."""


class Block(NamedTuple):
    """Consecutive addresses in one table."""

    table: Table
    addresses: range


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The part of a diagnostics file that describes the device."""

    equipment: str | None
    """None for a device that detection has refused."""
    unit_id: int
    manufacturer: str | None
    model: str | None
    product_code: str | None
    firmware: str | None
    registers: dict[Table, dict[int, int]]
    blanked: tuple[Block, ...]
    is_refused: bool = False
    identification: dict[int, str] = field(default_factory=dict)
    """What a refused device answered to FC43."""


def load_diagnostics(path: Path | str) -> Diagnostics:
    """Load a file, however it was saved or pasted. Raise `DiagnosticsError` if it is not one of ours."""
    data = _choose(_parse(_read(Path(path))))
    _check_format(data["format"])
    equipment, is_refused = data.get("equipment"), bool(data.get("refusal"))
    if not (equipment in FAMILIES if isinstance(equipment, str) else equipment is None and is_refused):
        raise DiagnosticsError(f"equipment is {_show(equipment)}, not one of {', '.join(FAMILIES)}")
    identity = _mapping(data.get("identity") or {}, "identity")
    objects = _mapping(data.get("identification") or {}, "identification")
    registers = _registers(data.get("registers"))
    if not (is_refused or any(registers.values())):
        raise DiagnosticsError("it holds no registers: download it again while the device is answering")
    return Diagnostics(
        equipment=equipment,
        unit_id=_whole_number(data.get("unit_id"), "unit_id", 0, 255),
        manufacturer=_text(identity, "manufacturer"),
        model=_text(identity, "model"),
        product_code=_text(identity, "product_code"),
        firmware=_text(identity, "firmware"),
        registers=registers,
        blanked=_blanked(data.get("blanked") or []),
        is_refused=is_refused,
        identification={n: text for n in range(3) if (text := _text(objects, str(n), "identification")) is not None},
    )


def _read(path: Path) -> bytes:
    limit = MAX_MEGABYTES * 1024 * 1024
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):  # a pipe or a device could block for ever
            raise DiagnosticsError("it is a directory" if stat.S_ISDIR(mode) else "it is not an ordinary file")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise DiagnosticsError(f"it cannot be read: {error.strerror}") from None
    if len(content) > limit:
        raise DiagnosticsError(f"it is larger than {MAX_MEGABYTES} MB")
    return content


def _parse(content: bytes) -> list[object]:
    # All that is replayed is ASCII, so a name saved in a legacy code page need not stop it.
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip("\ufeff")
    if not text.strip():
        raise DiagnosticsError("it is empty")
    try:
        try:
            return [json.loads(text)]
        except json.JSONDecodeError:
            if pasted := list(_pasted_objects(text)):
                return pasted
            raise
    except json.JSONDecodeError as error:
        raise DiagnosticsError(f"it is not JSON: {error.msg} (line {error.lineno}, column {error.colno})") from None
    except RecursionError:
        raise DiagnosticsError("it is nested too deeply to be a diagnostics file") from None
    except ValueError:
        raise DiagnosticsError("it holds a number with thousands of digits") from None


def _pasted_objects(report: str) -> Iterator[object]:
    """Find the JSON objects in a bug report, among its prose, fences and logs. Lines keep their numbers."""
    # Text that is copied from a web page may be indented with no-break spaces.
    text = _QUOTATION_MARKERS.sub(lambda markers: " " * len(markers[0]), report.replace("\xa0", " "))
    decoder, position = json.JSONDecoder(), 0
    while start := _OBJECT_START.search(text, position):
        document, position = decoder.raw_decode(text, start.end())
        if _MORE_JSON.match(text, position):  # a stray brace has ended it early, and registers would be missing
            raise json.JSONDecodeError("Extra data", text, position)
        yield document


def _choose(documents: list[object]) -> dict[str, Any]:
    ours = []
    for document in documents:
        with suppress(DiagnosticsError):
            ours.append(_unwrap(document))
    if any(other != ours[0] for other in ours):
        raise DiagnosticsError(f"it holds {len(ours)} diagnostics files: save the one to replay by itself")
    return ours[0] if ours else _unwrap(documents[0])


def _unwrap(document: object) -> dict[str, Any]:
    if isinstance(document, dict):
        manifest = document.get("integration_manifest")
        if isinstance(manifest, dict) and manifest.get("domain", DOMAIN) != DOMAIN:
            raise DiagnosticsError(f"it is from the integration {_show(manifest['domain'])}, not {DOMAIN}")
        for candidate in (document, document.get("data")):
            if isinstance(candidate, dict) and "format" in candidate:
                return candidate
    raise DiagnosticsError('it is not a Modbus Equipment diagnostics file: it has no "format"')


def _check_format(version: object) -> None:
    if type(version) is int and version > FORMAT:
        raise DiagnosticsError(f"its format {_show(version)} is newer than this tool's ({FORMAT}): update the tool")
    if isinstance(version, bool) or version != FORMAT:
        raise DiagnosticsError(f"its format is {_show(version)}, not {FORMAT}")


def _registers(tables: object) -> dict[Table, dict[int, int]]:
    registers: dict[Table, dict[int, int]] = {table: {} for table in Table}
    for name, values in _mapping(tables, "registers").items():
        table = _table(name)
        highest = 1 if table in BIT_TABLES else 0xFFFF
        for key, value in _mapping(values, f"registers.{table}").items():
            if not _ADDRESS.fullmatch(key):
                raise DiagnosticsError(f"{table} address {_show(key)} is not of the form 0x0000")
            address = int(key, 16)
            if address in registers[table]:
                raise DiagnosticsError(f"{table} address 0x{address:04X} is there twice")
            number = int(value) if table in BIT_TABLES and isinstance(value, bool) else value
            registers[table][address] = _whole_number(number, f"{table} {key}", 0, highest)
    return registers


def _blanked(entries: object) -> tuple[Block, ...]:
    if not isinstance(entries, list) or len(entries) > _MOST_BLANKED_BLOCKS:
        raise DiagnosticsError(f"blanked is not a list of at most {_MOST_BLANKED_BLOCKS} blocks")
    blocks = []
    for entry in entries:
        fields = _mapping(entry, "a blanked block")
        table = _table(fields.get("table"))
        if table in BIT_TABLES:
            raise DiagnosticsError(f"a blanked block is in the {table} table, which cannot hold text")
        address = _whole_number(fields.get("address"), "a blanked block's address", 0, 0xFFFF)
        count = _whole_number(fields.get("count"), "a blanked block's count", 1, _LONGEST_BLANKED_BLOCK)
        blocks.append(Block(table, range(address, address + count)))
    return tuple(blocks)


def _table(name: object) -> Table:
    if not isinstance(name, str) or name not in Table:
        raise DiagnosticsError(f"{_show(name)} is not one of the tables {', '.join(Table)}")
    return Table(name)


def _mapping(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise DiagnosticsError(f"{name} is {_show(value)}, not an object")
    return value


def _whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not int or not lowest <= value <= highest:
        raise DiagnosticsError(f"{name} is {_show(value)}, not a whole number from {lowest} to {highest}")
    return value


def _text(texts: dict[str, Any], key: str, name: str = "identity") -> str | None:
    value = texts.get(key)
    if value is not None and (not isinstance(value, str) or len(value) > _LONGEST_TEXT):
        raise DiagnosticsError(f"{name}.{key} is {_show(value)}, not text of at most {_LONGEST_TEXT} characters")
    return value


def _show(value: object) -> str:
    """Quote a value from the file: short, and with nothing but printable ASCII."""
    if value is None:
        return "missing"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = json.dumps(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
