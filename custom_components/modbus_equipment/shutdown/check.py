"""What would happen in an outage, told without changing anything."""

from typing import Any

from homeassistant.components import persistent_notification
from homeassistant.core import callback

from ..const import DOMAIN
from ..running.devices import name_of
from ..running.issues import as_plain_markdown
from ..running.texts import async_text
from .group import async_groups_of
from .risks import PROTECTED
from .stages import async_get_stages
from .watch import Watch


@callback
def async_check(watch: Watch) -> dict[str, Any]:
    """Return the protection, who is logged in, and the automations in the order in which they would run."""
    stages = [stage for stage in async_get_stages(watch.hass).all if watch.entry in stage.target]
    automations = [
        {
            "entity_id": stage.automation and stage.automation.entity_id,
            "name": stage.automation and stage.automation.name,
            **watch.thresholds(stage.limits)._asdict(),
            "after_minutes": _rounded(watch.minutes_until_due(stage.limits)),
        }
        for stage in sorted(stages, key=lambda stage: watch.thresholds(stage.limits).lateness)
    ]
    return {
        "protection": watch.protection,
        "reasons": [risk.value for risk in watch.risks],
        "runtime": _rounded(watch.runtime),
        "clients": sorted(watch.clients.logged_in()),
        "clients_after_minutes": _rounded(watch.minutes_until_due({})),
        "groups": [name_of(watch.hass, group) for group in async_groups_of(watch.hass, watch.entry)],
        "automations": sorted(automations, key=lambda each: (each["after_minutes"] is None, each["after_minutes"])),
    }


@callback
def async_show_check(watch: Watch) -> None:
    """Show the same as a notification."""
    hass, found = watch.hass, async_check(watch)

    def text(path: str, **values: object) -> str:
        return (async_text(hass, hass.config.language, path) or path).format(**values)

    def row(name: str, minutes: float | None) -> str:
        when = "common.check_at_unknown_time" if minutes is None else "common.check_after"
        return f"- {text(when, name=as_plain_markdown(name), minutes=f'{minutes or 0:.0f}')}"

    states = [text(f"entity.sensor.protection.state.{state}") for state in found["reasons"] or [PROTECTED]]
    rows = [(each["name"] or text("common.check_script"), each["after_minutes"]) for each in found["automations"]]
    rows += [(text("common.check_client", address=each), found["clients_after_minutes"]) for each in found["clients"]]
    rows.sort(key=lambda each: (each[1] is None, each[1]))
    paragraphs = [f"**{', '.join(states)}**"]
    if found["runtime"] is not None:
        paragraphs.append(text("common.check_runtime", minutes=f"{found['runtime']:.0f}"))
    if rows:
        paragraphs += [text("common.check_in_an_outage"), "\n".join(row(*each) for each in rows)]
    elif not found["groups"]:
        paragraphs.insert(0, f"**{text('common.check_nothing')}**")
    paragraphs += [text("common.check_group", name=as_plain_markdown(name)) for name in found["groups"]]
    title = text("common.check_title", name=name_of(hass, watch.entry))
    persistent_notification.async_create(hass, "\n\n".join(paragraphs), title, f"{DOMAIN}_check_{watch.entry.entry_id}")


def _rounded(minutes: float | None) -> float | None:
    return None if minutes is None else round(minutes, 1)
