"""Loading and replaying a diagnostics file."""

import json
import os

import pytest

from modbus_equipment_tools.simulator import DiagnosticsError, Replay, load_diagnostics

from .harness import read, words, write_many

DATA = {
    "format": 1,
    "equipment": "ultraflex",
    "unit_id": 4,
    "identity": {
        "manufacturer": "Ultraflex Power",
        "model": "Générateur",
        "product_code": "55400400",
        "firmware": "2.1",
        "serial_number": "**REDACTED**",
    },
    "registers": {
        "input": {"0x0000": 12, "0x0001": 65535, "0x000A": 3},
        "holding": {f"0x{address:04X}": 0 for address in range(16, 37)},
        "coil": {"0x0000": True, "0x0001": 0, "0x0002": 1},
    },
    "blanked": [
        {"table": "holding", "address": 16, "count": 10},
        {"table": "holding", "address": 26, "count": 10},
        {"table": "holding", "address": 36, "count": 2},
    ],
    "link": {"timeouts": 2},
}
DOWNLOAD = {"home_assistant": {}, "integration_manifest": {"domain": "modbus_equipment"}, "data": DATA}


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "diagnostics.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return path

    return write


def test_the_file_answers_and_nothing_else_does(save):
    device = Replay.from_file(save(DOWNLOAD))
    assert device.unit_id == 4
    assert device.handle(read(4, 0, 2)) == words(4, 12, 65535)
    assert device.handle(read(1, 0, 3)) == b"\x01\x01\x05"
    assert device.handle(read(4, 0, 3)) == b"\x84\x02"
    assert device.handle(read(3, 37)) == b"\x83\x02"
    assert device.handle(write_many(0x100, 7)) == read(16, 0x100, 1)
    assert device.handle(read(3, 0x100)) == words(3, 7)
    assert not device.violations
    device.set_fault(True)
    assert device.handle(read(4, 0)) == b"\x84\x04"


def test_blanked_serial_numbers_become_distinct_text(save):
    device = Replay.from_file(save(DATA))
    serials = [device.handle(read(3, address, 10))[2:].rstrip(b"\0") for address in (16, 26)]
    assert serials == [b"REPLAY0001", b"REPLAY0002"]


def test_only_a_heater_identifies_itself(save):
    identify = bytes.fromhex("2B 0E 01 00")
    objects = b"\x00\x0fUltraflex Power\x01\x0855400400\x02\x032.1"
    assert Replay.from_file(save(DATA)).handle(identify) == bytes.fromhex("2B 0E 01 01 00 00 03") + objects
    assert Replay.from_file(save(DATA | {"equipment": "xvent"})).handle(identify) == b"\xab\x01"


@pytest.mark.parametrize("document", [DATA, DOWNLOAD], ids=["bare", "wrapped"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("bom", ["", "\ufeff"], ids=["plain", "bom"])
def test_however_an_editor_saved_it(save, document, encoding, bom):
    expected = load_diagnostics(save(DATA))
    text = bom + json.dumps(document, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    assert load_diagnostics(save(text.encode(encoding))) == expected


def test_a_legacy_code_page_spoils_only_the_name(save):
    loaded = load_diagnostics(save(json.dumps(DATA, ensure_ascii=False).encode("cp1252")))
    assert loaded.registers["input"] == {0: 12, 1: 65535, 10: 3}


WRONG = {
    "empty": b" \n",
    "not JSON": b"<html>",
    "line 1": b"\x89PNG\r\n\x1a\n\0\0\xff",
    "too deeply": b"[" * 2_000_000,
    "digits": b"9" * 5000,
    "larger than 16 MB": b" " * (16 * 1024 * 1024 + 1),
    'no "format"': [1, 2],
    '"nut"': DOWNLOAD | {"integration_manifest": {"domain": "nut"}},
    "newer": DATA | {"format": 2},
    "format is true": DATA | {"format": True},
    r"equipment is .\\u001b": DATA | {"equipment": "\x1b[2J"},
    "equipment is a list": DATA | {"equipment": []},
    "unit_id is 300": DATA | {"unit_id": 300},
    "unit_id is missing": DATA | {"unit_id": None},
    "identity.model": DATA | {"identity": {"model": 5}},
    "identity.firmware": DATA | {"identity": {"firmware": "x" * 300}},
    "registers is a list": DATA | {"registers": []},
    "no registers": DATA | {"registers": {"input": {}}},
    "one of the tables": DATA | {"registers": {"inputs": {}}},
    "0x10000": DATA | {"registers": {"input": {"0x10000": 1}}},
    'address "16"': DATA | {"registers": {"input": {"16": 1}}},
    "twice": DATA | {"registers": {"input": {"0x1": 1, "0x0001": 2}}},
    "is 65536": DATA | {"registers": {"input": {"0x0001": 65536}}},
    "is 1.5": DATA | {"registers": {"input": {"0x0001": 1.5}}},
    "is NaN": DATA | {"registers": {"input": {"0x0001": float("nan")}}},
    "from 0 to 1$": DATA | {"registers": {"coil": {"0x0001": 2}}},
    "count is 1000000": DATA | {"blanked": [{"table": "input", "address": 0, "count": 10**6}]},
    "cannot hold text": DATA | {"blanked": [{"table": "coil", "address": 0, "count": 1}]},
    "not a list": DATA | {"blanked": "all"},
}


@pytest.mark.parametrize("reason", WRONG)
def test_a_wrong_file_is_refused_with_the_reason(save, reason):
    with pytest.raises(DiagnosticsError, match=reason) as refusal:
        load_diagnostics(save(WRONG[reason]))
    assert str(refusal.value).isprintable()


@pytest.mark.parametrize(("name", "reason"), [(".", "directory"), ("gone", "No such file"), ("pipe", "ordinary file")])
def test_what_is_no_file_is_refused(tmp_path, name, reason):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(DiagnosticsError, match=reason):
        load_diagnostics(tmp_path / name)
