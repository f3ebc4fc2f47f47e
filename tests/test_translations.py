"""Every entity, state, error and action has its text, and no text is left over."""

import ast
import json
import re
from collections import Counter, defaultdict
from pathlib import Path

import voluptuous as vol
import yaml

from custom_components import modbus_equipment
from custom_components.modbus_equipment.adding import forms
from custom_components.modbus_equipment.adding.group import GROUP_FORM
from custom_components.modbus_equipment.automations.battery_test import TEST_BATTERY_IF_DUE
from custom_components.modbus_equipment.automations.checking import CHECKING_ACTIONS
from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.link.endpoint import Wiring
from custom_components.modbus_equipment.nut.ports import NUT_REPAIRS
from custom_components.modbus_equipment.nut.sensor import NUT_CLIENTS
from custom_components.modbus_equipment.options import FOLDED
from custom_components.modbus_equipment.registers.points import Events, Fan, NameList, Selection, State
from custom_components.modbus_equipment.running import issues
from custom_components.modbus_equipment.running.platforms import PLATFORM_OF
from custom_components.modbus_equipment.shutdown.alerts import PROTECTION_REPAIRS
from custom_components.modbus_equipment.shutdown.entities import OF_A_UPS
from tests.layouts import all_layouts, all_points

ROOT = Path(modbus_equipment.__file__).parent
STRINGS = json.loads((ROOT / "translations/en.json").read_text())
ICONS = json.loads((ROOT / "icons.json").read_text())
SERVICES = yaml.safe_load((ROOT / "services.yaml").read_text())


def notices_of(point):
    """Return what a list can hold, by trying each bit and each error code."""
    if hasattr(point.source, "members"):
        yield from (member.notice for member in point.source.members)
    cells = [cell for field in point.fields for cell in field.cells]
    for word in (0xFFFF, 0x1001, 0x3001):
        yield from point.source.decode(dict.fromkeys(cells, word)).active


def test_every_entity_and_state_has_its_name_and_none_is_left_over():
    needed = defaultdict(set)
    for point in (*all_points(), *OF_A_UPS, NUT_CLIENTS):
        states = needed[PLATFORM_OF[type(point)].value, point.key]
        if isinstance(point, State):
            states.update(point.states)
        elif isinstance(point, Selection):
            states.update(point.source.options)
        elif isinstance(point, NameList):
            states.add("none")
            for notice in notices_of(point):
                if notice.named_by is None:
                    assert notice.key == "unlisted" or notice.key in STRINGS["entity"]["binary_sensor"]
                elif (notice.named_by, notice.key) != ("error", "unlisted"):  # shown as its code
                    needed["sensor", notice.named_by].add(notice.key)

    present = {
        (platform, key): set(texts.get("state", ())) - ({"on", "off"} if platform == "binary_sensor" else set())
        for platform, entities in STRINGS["entity"].items()
        for key, texts in entities.items()
    }
    assert present == needed


def test_names_take_the_number_of_numbered_points_and_attributes_have_their_states():
    for point in all_points():
        texts = STRINGS["entity"][PLATFORM_OF[type(point)]][point.key]
        if isinstance(point, Fan):
            assert set(texts["state_attributes"]["preset_mode"]["state"]) == set(point.presets)
            continue
        assert ("{number}" in texts["name"]) == (point.number is not None)
        if isinstance(point, Events):
            assert set(texts["state_attributes"]["event_type"]["state"]) == set(point.event_types)


def test_no_device_has_two_entities_of_one_id_or_one_name():
    for layout in all_layouts():
        assert [key for key, count in Counter(point.id for point in layout.points).items() if count > 1] == []
        names = Counter(
            (point.part, point.number, STRINGS["entity"][PLATFORM_OF[type(point)]][point.key].get("name"))
            for point in layout.points
        )
        assert [name for name, count in names.items() if count > 1] == []


def test_every_part_has_its_name():
    in_lists = {
        kind for point in all_points() if isinstance(point, NameList) for n in notices_of(point) for kind, _ in n.place
    }
    assert set(STRINGS["device"]) == in_lists | {part.kind for layout in all_layouts() for part in layout.parts}


def raised_keys():
    """Return each error key in the source with its placeholders, and where a user can meet it."""
    keys = defaultdict(lambda: (set(), set()))
    for path in ROOT.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            is_error = called.endswith("Error") or (called == "super().__init__" and node.args)
            for argument in node.args[:1] if is_error else ():
                choices = [argument.body, argument.orelse] if isinstance(argument, ast.IfExp) else [argument]
                for choice in choices:
                    if isinstance(choice, ast.Constant) and isinstance(choice.value, str):
                        keys[choice.value][0].update(keyword.arg for keyword in node.keywords)
                        keys[choice.value][1].update(places_of(path, called))
    return keys


def places_of(path, error_class):
    if path.stem == "options":
        return {"options"}
    if path.stem == "form_fields":
        return {"config", "options"}
    if path.parent.name == "adding" or path.stem in ("config_flow", "detection", "hosts"):
        return {"config"}
    # What goes wrong in reaching or recognising a device can do so in the form too.
    is_first_contact = error_class.startswith(("Connect", "WrongDevice", "Unsupported"))
    return {"config", "action"} if is_first_contact or path.stem in ("errors", "family", "sentinel") else {"action"}


def test_every_error_has_its_message_and_none_is_left_over():
    keys = raised_keys()
    messages = {
        "options": STRINGS["options"]["error"],
        "config": STRINGS["config"]["error"],
        "action": {key: texts["message"] for key, texts in STRINGS["exceptions"].items()},
    }
    keys["other_serial_number"][1].discard("config")  # a form compares serial numbers itself
    keys["not_loaded"][1].discard("config")  # only a command that outlives its entry meets it
    for key, (placeholders, places) in keys.items():
        for place in places:
            assert set(re.findall(r"{(\w+)}", messages[place][key])) == placeholders, (place, key)
    source = "".join(path.read_text() for path in ROOT.rglob("*.py"))
    assert [key for texts in messages.values() for key in texts if f'"{key}"' not in source] == []


def test_every_action_is_described():
    offered = {name for layout in all_layouts() for name in (*layout.actions, *layout.procedures, *layout.queries)}
    offered |= {*CHECKING_ACTIONS, TEST_BATTERY_IF_DUE}
    assert offered == set(SERVICES) == set(STRINGS["services"]) == set(ICONS["services"])
    for name, service in SERVICES.items():
        assert set(service["fields"]) == set(STRINGS["services"][name]["fields"])


def test_every_field_and_option_of_the_forms_is_described():
    families = FAMILIES.values()
    schemas = {
        ("config", "user"): [forms.EQUIPMENT_FORM],
        ("config", "reconfigure"): [forms.reconfigure_form(True)],
        ("config", "connection"): [
            vol.Schema(forms.fields_asked_again({"equipment": "auto", "transport": "tcp"}) | forms.report_field("")),
            *(forms.connection_form(wiring, family) for wiring in Wiring for family in families),
        ],
        ("config", "found"): [forms.found_form({}, picks_many=True, has_more=True)],
        ("config", "nothing_found"): [],
        ("config", "model"): [forms.model_form(family) for family in families],
        ("config", "twin"): [],
        ("config", "group"): [GROUP_FORM],
        ("options", "init"): [forms.options_form(family) for family in families],
    }
    assert {(flow, step) for flow in ("config", "options") for step in STRINGS[flow]["step"]} == schemas.keys()
    alarms = yaml.safe_load((ROOT / "triggers.yaml").read_text())["alarm_raised"]["fields"]["alarms"]["selector"]
    options = {"alarm": set(alarms["select"]["options"])}
    for (flow, step), variants in schemas.items():
        fields = {str(key): selector for schema in variants for key, selector in schema.schema.items()}
        texts = STRINGS[flow]["step"][step]
        folded = {"connection": set(forms.FOLDED), "init": set(FOLDED)}.get(step, set())
        for names, place in ((fields.keys() - folded, texts), (folded, texts.get("sections", {}).get("advanced", {}))):
            assert names == set(place.get("data", ())) == set(place.get("data_description", ()))
        for config in (getattr(selector, "config", {}) for selector in fields.values()):
            if "translation_key" in config:
                options.setdefault(config["translation_key"], set()).update(config["options"])
    assert options == {key: set(selector["options"]) for key, selector in STRINGS["selector"].items()}


def test_every_repair_is_described():
    assert set(STRINGS["issues"]) == {*issues.SEVERITIES, *NUT_REPAIRS, *PROTECTION_REPAIRS, "no_ups_to_watch"}


def test_every_icon_belongs_to_an_entity():
    for platform, icons in ICONS["entity"].items():
        assert icons.keys() <= STRINGS["entity"][platform].keys()
