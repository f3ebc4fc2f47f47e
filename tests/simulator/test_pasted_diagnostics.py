"""A diagnostics file as it comes out of a bug report."""

import json
import textwrap

import pytest

from modbus_equipment_tools.simulator import DiagnosticsError, load_diagnostics

from .test_replay import DATA, DOWNLOAD

TEXT = json.dumps(DOWNLOAD, indent=2)
FENCED = f"```json\n{TEXT}\n```\n"
LOG = """```text\nDEBUG {'unit': 4}\n{'unit': 4}\n{"level": "debug"}\n```\n"""
PASTED = {
    "fence": FENCED,
    "no language": f"```\n{TEXT}\n```",
    "tildes": f"~~~~ JSON\n{TEXT}\n~~~~",
    "unclosed": f"```json\n{TEXT}",
    "on the fence's lines": f"```json{TEXT}```",
    "inline code": f"Here: `{json.dumps(DATA)}`.",
    "whole report": f"### What happened?\n\n[x] It shows {{0}} V\n\n{LOG}\n### Diagnostics\n\n{FENCED}\nThanks!",
    "folded": f"<details><summary>Diagnostics</summary>\n\n{FENCED}\n</details>",
    "pre": f"<pre>{TEXT}</pre>",
    "quoted": textwrap.indent(FENCED, "> > "),
    "indented": "1. The file:\n\n" + textwrap.indent(FENCED, "    "),
    "no-break spaces": TEXT.replace("  ", "\xa0\xa0"),
    "comment": f"// from the cellar\n{TEXT}",
    "twice the same": FENCED + textwrap.indent(FENCED, "> "),
}
REFUSED = {
    "2 diagnostics files": FENCED + f"```\n{json.dumps(DATA | {'unit_id': 5})}\n```",
    r"not JSON: .*\(line 7, column 1\)": "Cut off:\n```json\n" + "\n".join(TEXT.splitlines()[:4]) + "\n```",
    "not JSON: Extra data": '```\n{"format": 1, "registers": {"input": {"0x0000": 1}}}, "coil": {"0x0000": 1}}}\n```',
    r"double quotes \(line 3,": FENCED.replace('"', "“"),
    'no "format"': LOG,
    '"nut"': FENCED.replace("modbus_equipment", "nut"),
    "too deeply": '```\n{"a":' + "[" * 2_000_000,
}


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, encoding="utf-8"):
        path = tmp_path / "report.md"
        path.write_bytes(text.encode(encoding))
        return load_diagnostics(path)

    return save_and_load


@pytest.mark.parametrize("form", PASTED)
def test_it_replays_as_the_file_does(load, form):
    assert load(PASTED[form]) == load(PASTED[form].replace("\n", "\r\n"), "utf-16") == load(TEXT)


@pytest.mark.parametrize("reason", REFUSED)
def test_what_is_damaged_or_ambiguous_is_refused_with_the_reason(load, reason):
    with pytest.raises(DiagnosticsError, match=reason):
        load(REFUSED[reason])
