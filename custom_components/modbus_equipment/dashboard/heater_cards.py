"""The cards of a heater: its switch, whether it heats or why it will not, and its last cycles."""

from collections.abc import Iterator

from ..equipment import view
from .cards import Context, Json, build
from .templates import markdown
from .widths import FULL_WIDTH

_WIDE = {"grid_options": FULL_WIDTH}

_STATUS = """
    {% set state, blocker = states(heat), states(blocked) if blocked else "none" -%}
    {% set seconds, left = timer and states(timer) | float(0), time_left and states(time_left) | float(0) -%}
    {% macro time(seconds) %}{{ "%g" | format(seconds) | replace(".", say.decimal_mark) }} s{% endmacro -%}
    {% if pending and is_state(pending, "on") %}{% set level, title, text = "error", say.pending, say.go_and_stop -%}
    {% elif state == "on" %}{% set level, title = "warning", say.on -%}
      {% set text = say.ends_in.format(time=time(left | round(0, "ceil"))) if left
        else "" if seconds or not timer else say.until_stopped -%}
    {% elif state != "off" %}{% set level, title, text = "error", say.no_contact, say.may_be_on -%}
    {% elif blocker != "none" %}{% set level, title, text = "warning", say.blocked, blockers.get(blocker, "") -%}
    {% else %}{% set level, title = "success", say.ready -%}
      {% set text = say.will_last.format(time=time(seconds)) if seconds else say.until_stopped if timer else "" -%}
    {% endif -%}
    <ha-alert alert-type="{{ level }}" title="{{ title | e }}">{{ text | e }}</ha-alert>
"""
_STATUS_WORDS = (
    *("pending", "go_and_stop", "on", "ends_in", "until_stopped", "no_contact", "may_be_on"),
    *("blocked", "ready", "will_last", "decimal_mark"),
)

_CYCLES = """
    {% macro number(value, form) %}{{ "?" if value is none else form | format(value) | replace(".", say.decimal_mark) }}
    {%- endmacro -%}
    {% for record in state_attr(log, "records") or [] -%}
    {% if loop.first %}| {{ when }} | s | kWh | {{ outcome }} |
    |:--|--:|--:|:--|
    {% endif -%}
    {% set end = as_local(as_datetime(record.end)) -%}
    | {% if end.date() != now().date() %}{{ end.strftime(date.format(year="%Y", month="%m", day="%d")) }}<br>
    {%- endif %}{{ end.strftime("%H:%M:%S") }} | {{ number(record.duration, "%.1f") }} | {{
      number(record.energy, "%.3f") }} | {{ ends[record.ended_by] }} |
    {% else %}{{ say.no_cycles }}{% endfor %}
"""


@build.register
def _guarded_switch(switch: view.GuardedSwitch, context: Context) -> Iterator[Json]:
    """Two tiles take turns, and neither toggles: a tap must not start what has just ended."""
    for row in context.rows(switch.item):
        entity = row["entity"]
        start = {"perform_action": "homeassistant.turn_on", "confirmation": {"text": context.texts[switch.question]}}
        for shown_while, call in (("state", start), ("state_not", {"perform_action": "homeassistant.turn_off"})):
            action = {"action": "perform-action", "target": {"entity_id": entity}, **call}
            visibility = [{"condition": "state", "entity": entity, shown_while: "off"}]
            taps = {"tap_action": action, "icon_tap_action": action}
            yield {"type": "tile", **row, "color": switch.color, **taps, "visibility": visibility} | _WIDE


@build.register
def _heat_status(card: view.HeatStatus, context: Context) -> Iterator[Json]:
    if "heat" not in context.entities:
        return
    keys = {"heat": "heat", "pending": "stop_pending", "blocked": "start_blocked_by"}
    keys |= {"timer": "timer", "time_left": "timer_left"}
    values = {
        **{name: context.entity_id(key) for name, key in keys.items()},
        "say": {word: context.texts[f"heat_{word}"] for word in _STATUS_WORDS},
        "blockers": context.texts.of_states("sensor", "start_blocked_by"),
    }
    yield markdown(_STATUS, values, text_only=True)


@build.register
def _heat_cycles(card: view.HeatCycles, context: Context) -> Iterator[Json]:
    if "last_heat_cycle" not in context.entities:
        return
    texts = context.texts
    values = {
        "log": context.entity_id("last_heat_cycle"),
        **{word: texts[f"log_{word}"] for word in ("when", "outcome", "date")},
        "say": {word: texts[f"heat_{word}"] for word in ("no_cycles", "decimal_mark")},
        "ends": texts.of_states("event", "heat_cycle", "event_type"),
    }
    yield markdown(_CYCLES, values)
