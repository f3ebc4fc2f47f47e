"""The cards of UPSes and their groups: whether the load is safe, and what has happened."""

from collections.abc import Iterator

from ..equipment import view
from .cards import Context, Json, build
from .templates import markdown

# A line for each thing that holds, the most urgent first. Only the word "protected" is ever green.
_VERDICT = """
    {% set state, on_battery = states(protection), state_attr(protection, "on_battery") -%}
    {% set is_due, is_silent = is_state(due, "on"), state == "no_answer" -%}
    {% set left, found = state_attr(protection, "runtime"), state_attr(protection, "reasons") or [state] -%}
    {% set lines -%}
      {% if is_due %}{{ say.due.format(reason=reasons.get(state_attr(due, "reason"))) }}{% endif %}
      {% if on_battery and is_silent %}{{ say.no_contact }}
        {% if left is number %}{{ say.counted_down.format(minutes=left | int) }}{% endif %}
      {% elif on_battery and left is number %}{{ say.time_left.format(minutes=left | int) }}
      {% elif on_battery and charge and has_value(charge) %}{{ say.charge_left.format(charge=states(charge) | int) }}
      {% elif on_battery %}{{ say.on_battery }}{% endif %}
      {% for risk in found if risk != "protected" and not (on_battery and risk == "no_answer") %}
        {{ say.at_risk.format(reason=risks.get(risk, risks.no_answer)) }}{% endfor %}
    {% endset -%}
    {% set lines = lines.splitlines() | map("trim") | select | list -%}
    {% set level = "error" if is_due or (on_battery and is_silent) else "warning" if lines else "success" -%}
    {% set lasts = level == "success" and runtime and states(runtime) | float(0) > 0 -%}
    {% set lines = (lines or [say.protected])
      + ([say.would_last.format(time=states(runtime, rounded=true, with_unit=true))] if lasts else []) -%}
    <ha-alert alert-type="{{ level }}" title="{{ lines[0] | e }}">{{ lines[1:] | map("e") | join("<br>") }}</ha-alert>
"""
_VERDICT_WORDS = (
    *("protected", "would_last", "at_risk", "due"),
    *("on_battery", "time_left", "charge_left", "no_contact", "counted_down"),
)

# A shutdown that was not seen is never told as none.
_LOG = """
    {% for record in state_attr(log, "records") or [] -%}
    {% if loop.first %}| {{ say.when }} | {{ say.what }} | {{ say.outcome }} |
    |:--|:--|:--|
    {% endif -%}
    {% set start, seconds = record.start and as_local(as_datetime(record.start)), record.duration -%}
    {% set when = say.date.format(year="%Y", month="%m", day="%d") ~ "<br>%H:%M" -%}
    | {{ start.strftime(when) if start else say.not_seen }} | {{ say[record.kind] }}
    {%- if not record.in_progress and seconds is number %}<br>
      {%- if seconds < 60 %}{{ seconds | int }}&nbsp;s
      {%- elif seconds < 3600 %}{{ (seconds // 60) | int }}&nbsp;min
      {%- else %}{{ (seconds // 3600) | int }}&nbsp;h {{ (seconds % 3600 // 60) | int }}&nbsp;min{% endif %}
    {%- endif %} | {{ [
      record.in_progress and "**" ~ say.in_progress ~ "**",
      results.get(record.get("result")),
      record.shutdown_reason and say.due.format(reason=reasons.get(record.shutdown_reason)),
      record.kind == "outage" and not (record.shutdown_reason or record.in_progress)
        and (say.gaps if record.has_gaps else say.no_shutdown),
      record.kind != "drill" and record.lowest_charge is number and say.fell.format(charge=record.lowest_charge | int),
    ] | select | join("<br>") }} |
    {% else %}{{ say.empty }}{% endfor %}
"""
_LOG_WORDS = (
    *("when", "what", "outcome", "date", "empty", "outage", "battery_test", "drill"),
    *("in_progress", "not_seen", "no_shutdown", "gaps", "fell"),
)


@build.register
def _verdict(card: view.Verdict, context: Context) -> Iterator[Json]:
    if not context.entities.keys() >= {"protection", "shutdown_due"}:
        return  # it could say "protected" while a shutdown is due
    texts = context.texts
    keys = {"protection": "protection", "due": "shutdown_due", "runtime": "battery_runtime", "charge": "battery_charge"}
    values = {
        **{name: context.entity_id(key) for name, key in keys.items()},
        "say": {word: texts[f"verdict_{word}"] for word in _VERDICT_WORDS},
        "risks": texts.of_states("sensor", "protection"),
        "reasons": texts.of_states("binary_sensor", "shutdown_due", "reason"),
    }
    yield markdown(_VERDICT, values, text_only=True)


@build.register
def _power_log(card: view.PowerLog, context: Context) -> Iterator[Json]:
    if "power_log" not in context.entities:
        return
    texts = context.texts
    values = {
        "log": context.entity_id("power_log"),
        "say": {word: texts[f"log_{word}"] for word in _LOG_WORDS} | {"due": texts["verdict_due"]},
        "results": texts.of_states("sensor", "battery_test_result"),
        "reasons": texts.of_states("binary_sensor", "shutdown_due", "reason"),
    }
    yield markdown(_LOG, values)


@build.register
def _members(members: view.Members, context: Context) -> Iterator[Json]:
    heading = context.texts["heading_members"].format(needed=context.needed, count=len(context.members))
    yield {"type": "heading", "heading": heading, "icon": "mdi:battery-charging"}
    for member in context.members:
        if member is None:
            yield {"type": "markdown", "content": context.texts["member_gone"]}
        else:
            yield {"type": "heading", "heading": member.name, "heading_style": "subtitle"}
            yield from (
                built for card in members.cards for built in build(card, Context(member.entities, context.texts))
            )
