"""From the devices that are there to a dashboard's configuration."""

from collections.abc import Iterator

import voluptuous as vol
from homeassistant.auth.permissions import AbstractPermissions
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.util import slugify

from ..equipment.view import View
from . import heater_cards, ups_cards  # noqa: F401 - they register their cards
from .cards import Context, Json, build
from .inventory import async_list_equipment
from .texts import Texts
from .widths import without_gaps

_COLUMNS = 3
_OPTIONS = vol.Schema(
    {
        vol.Remove("type"): str,
        vol.Optional("devices"): vol.All(cv.ensure_list, [cv.string]),
        vol.Optional("hours_to_show"): vol.All(vol.Coerce(float), vol.Range(min=0, min_included=False)),
        vol.Optional("sections", default=list): [dict],
    }
)


async def async_build_dashboard(
    hass: HomeAssistant, language: str, options: Json, permissions: AbstractPermissions | None = None
) -> Json:
    """Return a view for each device, as the strategy's options say, and what the script shows for one that is gone."""
    texts = await Texts.async_load(hass, language)
    views = list(_views(hass, texts, options, permissions)) or [_only_text(texts["empty"])]
    return {"views": views, "gone": _only_text(texts["gone"])}


def _views(hass: HomeAssistant, texts: Texts, options: Json, permissions: AbstractPermissions | None) -> Iterator[Json]:
    try:
        options = _OPTIONS(options)
    except vol.Invalid as error:
        yield _only_text(texts["wrong_option"].format(option=slugify(str(error.path[0]))))
        return
    visible = {equipment.device_id: equipment for equipment in async_list_equipment(hass, permissions)}
    for equipment in visible.values():
        if "devices" in options and equipment.device_id not in options["devices"]:
            continue
        view, members = equipment.view, [visible.get(device_id) for device_id in equipment.members]
        context = Context(equipment.entities, texts, options.get("hours_to_show"), members, equipment.needed)
        if sections := list(_sections(view, context)):
            # Names go only where the frontend shows plain text, never into Markdown or a template.
            tab = {"title": equipment.name, "path": equipment.device_id, "icon": view.icon}
            yield tab | {"show_icon_and_title": True} | _view([*options["sections"], *sections])


def _only_text(markdown: str) -> Json:
    return _view([{"type": "grid", "cards": [{"type": "markdown", "content": markdown}]}])


def _view(sections: list[Json]) -> Json:
    return {"type": "sections", "max_columns": _COLUMNS, "sections": sections}


def _sections(view: View, context: Context) -> Iterator[Json]:
    for section in view.sections:
        if cards := [built for card in section.cards for built in build(card, context)]:
            heading = {"type": "heading", "heading": context.texts[f"heading_{section.heading}"], "icon": section.icon}
            yield {"type": "grid", "cards": [heading, *without_gaps(cards)]}
