"""From the devices that are there to a dashboard's configuration."""

from collections.abc import Collection, Iterator, Sequence

from homeassistant.auth.permissions import AbstractPermissions
from homeassistant.core import HomeAssistant

from .cards import Context, Json
from .inventory import async_list_equipment
from .layouts import LAYOUTS, Layout
from .texts import Texts

COLUMNS = 3


async def async_build_dashboard(
    hass: HomeAssistant,
    language: str,
    permissions: AbstractPermissions | None = None,
    *,
    devices: Collection[str] | None = None,
    hours_to_show: float | None = None,
    sections: Sequence[Json] = (),
) -> Json:
    """Return a dashboard with a view for each device. The keywords are the strategy's options."""
    texts = await Texts.async_load(hass, language)
    views = []
    for equipment in async_list_equipment(hass, permissions):
        layout = LAYOUTS[equipment.family]
        is_wanted = devices is None or equipment.device_id in devices
        if is_wanted and (own := list(_sections(layout, Context(equipment.entities, texts, hours_to_show)))):
            # Names go only where the frontend shows plain text, never into Markdown or a template.
            tab = {"title": equipment.name, "path": equipment.device_id, "icon": layout.icon}
            views.append(tab | {"show_icon_and_title": True} | _view([*sections, *own]))
    nothing = {"type": "grid", "cards": [{"type": "markdown", "content": texts["empty"]}]}
    return {"views": views or [_view([nothing])]}


def _view(sections: list[Json]) -> Json:
    return {"type": "sections", "max_columns": COLUMNS, "sections": sections}


def _sections(layout: Layout, context: Context) -> Iterator[Json]:
    for section in layout.sections:
        if cards := [built for card in section.cards for built in card.build(context)]:
            heading = {"type": "heading", "heading": context.texts[f"heading_{section.heading}"], "icon": section.icon}
            yield {"type": "grid", "cards": [heading, *cards]}
