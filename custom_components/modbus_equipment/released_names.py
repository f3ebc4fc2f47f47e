"""The names of earlier releases that have moved, for the programs that import them. Nothing of ours uses these."""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pkgutil import resolve_name
from types import ModuleType

from .equipment import FAMILIES

# Tables of what each family now states for itself.
_VIEWS = {key: family.view for key, family in FAMILIES.items()}
_CAUSES = tuple(key for family in FAMILIES.values() for key in family.alarm_order.causes)
_CONSEQUENCES = tuple(key for family in FAMILIES.values() for key in family.alarm_order.consequences)
_WRONG_DEVICE = property(lambda device: device.wrong_device)
_CARDS = (
    *("ActiveAlarms", "Card", "Gauge", "Graph", "GuardedSwitch"),
    *("PartProblems", "Readings", "Rows", "Slider", "Tile"),
)

# "module" or "module:name", from where it was to where it is. A module comes before the names in it.
MOVED = {
    "alarm_groups": "automations.alarm_groups",
    "alarm_groups.causes": "equipment.causes",
    "automations.feed": "running.feed",
    "automations.mains": "automations.changes",
    "calls.entity": "entities.controls",
    "calls.targets": "entities.call_targets",
    "calls.watch": "entities.calls",
    "commissioning.damaged_options": "options",
    "commissioning.delays": "options",
    "commissioning.identity": "running.identity",
    "commissioning.manual_updates": "running.manual_updates",
    "commissioning.moving": "adding.moving",
    "commissioning.ports": "running.ports",
    "connection": "running.connection",
    "coordinator": "running.coordinator",
    "devices": "running.devices",
    "entity": "entities.entity",
    "equipment.socomec.optional": "equipment.socomec.mask",
    "errors": "running.errors",
    "forms": "adding.forms",
    "issues": "running.issues",
    "link.hosts": "adding.hosts",
    "link.web_page": "running.web_page",
    "migration": "running.migration",
    "nut.server": "nut.protocol.server",
    "nut.session": "nut.protocol.conversation",
    "nut.ups": "nut.protocol.ups",
    "nut.wire": "nut.protocol.wire",
    "nut_service.measurements": "nut.measurements",
    "nut_service.options": "nut.options",
    "nut_service.ports": "nut.ports",
    "nut_service.readings": "nut.readings",
    "nut_service.sensor": "nut.sensor",
    "nut_service.service": "nut.service",
    "platforms": "running.platforms",
    "probing": "adding.probing",
    "quantities": "entities.quantities",
    "services": "automations.actions",
    "shutdown.sensor": "shutdown.entities",
    "storage": "running.storage",
    "thinning.deadband": "entities.deadband",
    "thinning.flicker": "entities.flicker",
    "adding.forms:options_form": "options:options_form",
    "adding.forms:ADVANCED": "form_fields:ADVANCED",
    **{f"dashboard.cards:{name}": f"equipment.view:{name}" for name in _CARDS},
    "dashboard.cards:Button": "equipment.view:PushButton",
    "dashboard.cards:Switch": "equipment.view:Toggle",
    "dashboard.layouts:LAYOUTS": "released_names:_VIEWS",
    "dashboard.layouts:Layout": "equipment.view:View",
    "dashboard.layouts:Section": "equipment.view:Section",
    "entities.calls:Request": "entities.calls:Call",
    "entities.entity:ControlEntity": "entities.controls:ControlEntity",
    "equipment.causes:CAUSES": "released_names:_CAUSES",
    "equipment.causes:CONSEQUENCES": "released_names:_CONSEQUENCES",
    "equipment.commands:Commands.run_chore": "equipment.commands:Commands.run_job",
    "equipment.device:Device.raise_if_stranger": "equipment.device:Device.raise_if_wrong_device",
    "equipment.device:Device.stranger": "released_names:_WRONG_DEVICE",
    "equipment.socomec.mask:WithheldError": "equipment.optional:WithheldError",
    "equipment.socomec.survey:identify": "equipment.socomec.identity:identify",
    "link.pool:locate": "link.places:locate",
    "link.unit:Primer": "link.unit:DummyRead",
    "nut.protocol.conversation:Session": "nut.protocol.conversation:Conversation",
    "nut.protocol.server:MOST_REQUESTS_PER_SECOND": "nut.protocol.pacing:MOST_REQUESTS_PER_SECOND",
    "registers.inquiry:Inquiry": "registers.confirmation:ConfirmedRead",
    "registers.inquiry:PaddingRefusedError": "registers.confirmation:PaddingRefusedError",
    "registers.reader:Reader.glance": "registers.reader:Reader.read_once",
    "registers.setbacks:PATIENCE": "registers.breaker:PATIENCE",
    "registers.setbacks:Setbacks": "registers.breaker:CircuitBreaker",
    "shutdown.rule:Limits": "shutdown.rule:Thresholds",
    "shutdown.watch:UpsWatch": "shutdown.ups:UpsWatch",
}


def keep_released_names() -> None:
    """Make each old name lead to the very object that has the new one."""
    for old, new in MOVED.items():
        thing = resolve_name(f"{__package__}.{new}")
        module, _, name = f"{__package__}.{old}".partition(":")
        if name:
            *owners, name = name.split(".")
            owner = _module(module)
            setattr(getattr(owner, owners[0]) if owners else owner, name, thing)
        else:
            _register(module, thing)


def _module(name: str) -> ModuleType:
    """Return a module, or an empty one in place of one that is gone."""
    try:
        module: ModuleType = resolve_name(f"{name}:")
    except ModuleNotFoundError:
        module = _register(name, module_from_spec(ModuleSpec(name, None, is_package=True)))
    return module


def _register(name: str, module: ModuleType) -> ModuleType:
    parent, _, child = name.rpartition(".")
    setattr(_module(parent), child, module)
    sys.modules[name] = module
    return module
