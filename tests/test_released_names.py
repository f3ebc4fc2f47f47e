"""The names that the tests, tools and docs of both releases used can still be imported."""

from importlib import import_module
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

from custom_components.modbus_equipment.released_names import MOVED

PACKAGE = "custom_components.modbus_equipment"
RELEASED = Path(__file__).parent / "fixtures/released_names.txt"


def can_be_imported(module, name):
    try:
        attrgetter(name)(__import__(module, fromlist=[name.partition(".")[0]]))
    except ImportError, AttributeError:
        return False
    return True


def test_each_can_be_imported():
    rows = (line.split(": ") for line in RELEASED.read_text().splitlines())
    released = [(module, name) for module, names in rows for name in names.split()]
    assert len(released) > 150
    assert [pair for pair in released if not can_be_imported(*pair)] == []


def test_an_old_name_is_the_very_thing_that_has_the_new_one():
    for old, new in MOVED.items():
        module, _, name = f"{PACKAGE}.{old}".partition(":")
        found = import_module(module)
        assert (attrgetter(name)(found) if name else found) is resolve_name(f"{PACKAGE}.{new}"), old
