"""Imports point one way."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

from custom_components.modbus_equipment.equipment import FAMILIES

ROOT = Path(__file__).parent.parent
PACKAGE = "custom_components.modbus_equipment"


def imports_of(package):
    folder = ROOT / package.replace(".", "/")
    for path in folder.rglob("*.py") if folder.is_dir() else [folder.with_suffix(".py")]:
        own_package = ".".join(path.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), own_package)
                yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("layer", "below"),
    [("link", []), ("registers", ["link"]), ("equipment", ["link", "registers"]), ("nut.protocol", [])],
)
def test_a_layer_imports_only_those_below_it_and_never_home_assistant(layer, below):
    allowed = tuple(f"{PACKAGE}.{name}." for name in (layer, *below))
    ours = [name for name in imports_of(f"{PACKAGE}.{layer}") if name.startswith((PACKAGE, "homeassistant"))]
    assert ours
    assert [name for name in ours if not name.startswith(allowed)] == []


def test_each_folder_is_in_the_architectures_table_and_imports_only_from_the_rows_below_it():
    table = (ROOT / "docs/architecture.md").read_text().partition("## Layers")[2].partition("\n## ")[0]
    order = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", table, re.MULTILINE)
    folders = {path.parent.name for path in (ROOT / PACKAGE.replace(".", "/")).glob("*/__init__.py")}
    assert set(order) == folders | {"options", "form_fields"}

    for row, layer in enumerate(order):
        ours = (name.removeprefix(PACKAGE) for name in imports_of(f"{PACKAGE}.{layer}") if name.startswith(PACKAGE))
        assert {name.split(".")[1] for name in ours} <= {*order[row:], "const"}, layer


def words_of_the_code(path):
    """Yield each word of a module's names, imports and strings. Comments and docstrings may give a device's quirk."""
    tree = ast.parse(path.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    yield from re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", ast.unparse(tree)).lower())


def test_the_glue_names_no_family():
    makers = {family.manufacturer.lower() for family in FAMILIES.values()}
    folder = ROOT / PACKAGE.replace(".", "/")
    naming = {path.relative_to(folder) for path in folder.rglob("*.py") if makers & set(words_of_the_code(path))}
    families_own = {path for path in naming if path.parts[0] == "equipment" and path.parts[1].startswith(tuple(makers))}
    assert len(families_own) >= len(FAMILIES)
    assert naming - families_own == {Path("released_names.py")}


def test_the_simulator_shares_nothing_with_the_integration():
    shared = [name for name in imports_of("modbus_equipment_tools.simulator") if name.startswith((PACKAGE, "pymodbus"))]
    assert shared == []


def test_the_integration_needs_nothing_else_from_the_repository():
    assert [name for name in imports_of(PACKAGE) if name.startswith(("modbus_equipment_tools", "testbed"))] == []


@pytest.mark.parametrize(
    ("module", "above"),
    [
        ("equipment.commands", f"{PACKAGE}.equipment.device"),
        ("registers.session", f"{PACKAGE}.registers.points"),
        ("shutdown.rule", "homeassistant"),
        ("shutdown.gauge", "homeassistant"),
    ],
)
def test_a_module_does_not_import_what_rests_on_it_not_even_for_types(module, above):
    imports = list(imports_of(f"{PACKAGE}.{module}"))
    assert imports
    assert [name for name in imports if name.startswith(above)] == []
