"""Where a call comes from, as far as only core's internals tell. If they change, a start is refused with an error."""

import inspect
import logging

from homeassistant.const import ENTITY_MATCH_ALL, ENTITY_MATCH_NONE, EVENT_CALL_SERVICE, SERVICE_TURN_ON, Platform
from homeassistant.core import Context, Event, HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import intent, script
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

_SEES_SENTENCES = HassKey[bool](f"{DOMAIN}_sees_sentences")


def is_step_of_a_script() -> bool:
    """Whether the call that is being handled is a step of a script or automation, and not of a template entity."""
    variable = getattr(script, "script_stack_cv", None)
    running = (variable and variable.get()) or ()
    return bool(running) and all(str(name).startswith(("script.", "automation.")) for name in running)


def is_for_a_sentence_without_a_name(context: Context) -> bool:
    """Whether the call that is being announced comes from "turn on the workshop".

    Assist resolves the area itself and calls each entity by its id. It fires no event, so the only trace is the
    intent in the frames that are making the call.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        for value in frame.f_locals.values():
            if type(value) is intent.Intent and value.context is context:
                name = value.slots.get("name", {}).get("value", ENTITY_MATCH_ALL)
                return value.intent_type in (intent.INTENT_TURN_ON, intent.INTENT_TOGGLE) and name == ENTITY_MATCH_ALL
    return False


async def async_may_be_an_unseen_sentence(hass: HomeAssistant, entity_id: str) -> bool:
    """Whether Assist can reach an entity while the search for its intent has stopped working."""
    entry = er.async_get(hass).async_get(entity_id)
    if entry and (setting := entry.options.get("conversation")) and setting.get("should_expose") is False:
        return False
    if _SEES_SENTENCES not in hass.data:
        hass.data[_SEES_SENTENCES] = await _async_try_a_sentence(hass)
    return not hass.data[_SEES_SENTENCES]


async def _async_try_a_sentence(hass: HomeAssistant) -> bool:
    """Have core's own handler turn on nothing for a sentence without a name, and return whether the search saw that."""
    context, seen = Context(), list[bool]()

    @callback
    def look(event: Event) -> None:
        if event.context is context:
            seen.append(is_for_a_sentence_without_a_name(context))

    stop_looking = hass.bus.async_listen(EVENT_CALL_SERVICE, look)
    try:
        handler = intent.ServiceIntentHandler(intent.INTENT_TURN_ON, Platform.SWITCH, SERVICE_TURN_ON)
        sentence = intent.Intent(hass, DOMAIN, intent.INTENT_TURN_ON, {}, None, context, hass.config.language)
        nothing = State("switch.nothing", "off")
        nothing.entity_id = ENTITY_MATCH_NONE
        matches = intent.MatchTargetsResult(True, states=[nothing])
        await handler.async_handle_states(sentence, matches, intent.MatchTargetsConstraints())
    except Exception:
        _LOGGER.exception("Cannot try how Assist makes its calls")
        return False
    finally:
        stop_looking()
    return seen == [True]
