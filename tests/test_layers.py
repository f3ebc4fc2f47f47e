"""Imports point one way."""

import ast
from importlib import import_module
from importlib.util import resolve_name
from operator import attrgetter
from pathlib import Path

import pytest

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


def test_the_glue_names_no_family():
    families = tuple(f"{PACKAGE}.equipment.{name}" for name in ("east", "ensto", "socomec", "ultraflex", "xvent"))
    outside = set(imports_of(PACKAGE)) - set(imports_of(f"{PACKAGE}.equipment"))
    assert [name for name in outside if name.startswith(families)] == []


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


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("registers.inquiry", "Inquiry"),
        ("registers.setbacks", "Setbacks"),
        ("registers.reader", "Reader.glance"),
        ("link.unit", "Primer"),
        ("equipment.device", "Device.stranger"),
        ("equipment.device", "Device.raise_if_stranger"),
        ("equipment.commands", "Commands.run_chore"),
    ],
)
def test_a_renamed_name_of_the_first_release_still_imports(module, name):
    assert attrgetter(name)(import_module(f"{PACKAGE}.{module}"))
