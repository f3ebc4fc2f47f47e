# Ultraflex Gen 2.0. Replace ultraflex_gen_2_0 with the start of your own entity ids.
# Made by scripts/dashboard_files.py from the integration's layouts.
views:
  - title: Induction heater
    icon: mdi:heating-coil
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - {type: heading, heading: Control, icon: 'mdi:tune'}
          - type: tile
            entity: switch.ultraflex_gen_2_0_heat
            name: Heat
            color: deep-orange
            tap_action:
              action: perform-action
              target: {entity_id: switch.ultraflex_gen_2_0_heat}
              perform_action: homeassistant.turn_on
              confirmation: {text: 'Start the heat?'}
            icon_tap_action:
              action: perform-action
              target: {entity_id: switch.ultraflex_gen_2_0_heat}
              perform_action: homeassistant.turn_on
              confirmation: {text: 'Start the heat?'}
            visibility:
              - {condition: state, entity: switch.ultraflex_gen_2_0_heat, state: 'off'}
            grid_options: {columns: 12}
          - type: tile
            entity: switch.ultraflex_gen_2_0_heat
            name: Heat
            color: deep-orange
            tap_action:
              action: perform-action
              target: {entity_id: switch.ultraflex_gen_2_0_heat}
              perform_action: homeassistant.turn_off
            icon_tap_action:
              action: perform-action
              target: {entity_id: switch.ultraflex_gen_2_0_heat}
              perform_action: homeassistant.turn_off
            visibility:
              - {condition: state, entity: switch.ultraflex_gen_2_0_heat, state_not: 'off'}
            grid_options: {columns: 12}
          - type: tile
            entity: button.ultraflex_gen_2_0_stop_heating
            name: Stop heating
            hide_state: true
            tap_action: {action: toggle}
            grid_options: {columns: 12}
          - type: markdown
            text_only: true
            content: |-
              {% set heat = "switch.ultraflex_gen_2_0_heat" -%}
              {% set pending = "binary_sensor.ultraflex_gen_2_0_stop_pending" -%}
              {% set blocked = "sensor.ultraflex_gen_2_0_start_blocked_by" -%}
              {% set timer = "number.ultraflex_gen_2_0_timer" -%}
              {% set time_left = "sensor.ultraflex_gen_2_0_time_left" -%}
              {% set say = {"pending": "The heat may still be on", "go_and_stop": "The stop has not worked yet. Stop the heater at its panel.", "on": "Heating", "ends_in": "Ends in {time}.", "until_stopped": "No timer: it heats until it is stopped.", "no_contact": "No contact", "may_be_on": "It is not known whether it heats.", "blocked": "Will not start", "ready": "Ready to heat", "will_last": "The timer ends it after {time}.", "decimal_mark": "."} -%}
              {% set blockers = {"none": "Nothing", "fault": "A fault", "configuration": "Configuration mode", "disabled": "Enable is off", "initializing": "Initializing", "amplifiers": "Amplifiers not ready", "changeover": "Change-over switch not ready", "not_ready": "Heater not ready", "not_allowed": "Hazardous commands not allowed", "no_timer": "No timer set"} -%}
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
          - type: tile
            entity: number.ultraflex_gen_2_0_power_set_point
            name: Power set point
            grid_options: {columns: 12}
          - type: tile
            entity: number.ultraflex_gen_2_0_current_set_point
            name: Current set point
            grid_options: {columns: 12}
          - {type: tile, entity: number.ultraflex_gen_2_0_timer, name: Timer}
          - {type: tile, entity: binary_sensor.ultraflex_gen_2_0_ready, name: Ready, color: green}
          - {type: tile, entity: switch.ultraflex_gen_2_0_enable, name: Enable}
          - {type: tile, entity: binary_sensor.ultraflex_gen_2_0_problem, name: Problem, color: red}
          - type: tile
            entity: button.ultraflex_gen_2_0_clear_fault
            name: Clear fault
            hide_state: true
            tap_action: {action: toggle}
            grid_options: {columns: 12}
          - type: markdown
            content: |-
              {% set alarms = "sensor.ultraflex_gen_2_0_active_alarms" -%}
              {% set title = "Active alarms:" -%}
              {% set say = {"none": "None", "unknown": "Unknown", "unavailable": "Unavailable"} -%}
              **{{ title }}** {{ (state_attr(alarms, "names") or []) | join(", ") or say.get(states(alarms), "") }}
      - type: grid
        cards:
          - {type: heading, heading: Last cycles, icon: 'mdi:history'}
          - type: markdown
            content: |-
              {% set log = "sensor.ultraflex_gen_2_0_last_heat_cycle" -%}
              {% set when = "When" -%}
              {% set outcome = "Outcome" -%}
              {% set date = "{year}‑{month}‑{day}" -%}
              {% set say = {"no_cycles": "No heat yet.", "decimal_mark": "."} -%}
              {% set ends = {"timer": "Completed", "stop": "Stopped", "fault": "Fault", "unknown": "Ended"} -%}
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
      - type: grid
        cards:
          - {type: heading, heading: Output, icon: 'mdi:flash'}
          - {type: tile, entity: sensor.ultraflex_gen_2_0_output_power, name: Power}
          - {type: tile, entity: sensor.ultraflex_gen_2_0_output_energy, name: Energy}
          - type: glance
            columns: 3
            show_icon: false
            entities:
              - {entity: sensor.ultraflex_gen_2_0_output_current, name: Current}
              - {entity: sensor.ultraflex_gen_2_0_output_voltage, name: Voltage}
              - {entity: sensor.ultraflex_gen_2_0_output_frequency, name: Frequency}
          - type: tile
            entity: sensor.ultraflex_gen_2_0_output_limits
            name: Output limits
            grid_options: {columns: 12}
          - type: history-graph
            hours_to_show: 1
            entities:
              - {entity: sensor.ultraflex_gen_2_0_output_power, name: Power}
      - type: grid
        cards:
          - {type: heading, heading: Cooling, icon: 'mdi:water'}
          - {type: tile, entity: sensor.ultraflex_gen_2_0_inlet_water_temperature, name: Inlet water}
          - {type: tile, entity: sensor.ultraflex_gen_2_0_outlet_water_temperature, name: Outlet water}
          - {type: tile, entity: sensor.ultraflex_gen_2_0_water_flow, name: Water flow}
          - {type: tile, entity: sensor.ultraflex_gen_2_0_cabinet_temperature, name: Cabinet}
          - type: history-graph
            hours_to_show: 1
            entities:
              - {entity: sensor.ultraflex_gen_2_0_inlet_water_temperature, name: Inlet water}
              - {entity: sensor.ultraflex_gen_2_0_outlet_water_temperature, name: Outlet water}
