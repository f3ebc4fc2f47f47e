# East EA900 G4. Replace east_ea900_g4 with the start of your own entity ids.
# Made by scripts/dashboard_files.py from the integration's layouts.
views:
  - title: East EA900 UPS
    icon: mdi:battery-charging
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - {type: heading, heading: Status, icon: 'mdi:list-status'}
          - type: markdown
            text_only: true
            content: |-
              {% set protection = "sensor.east_ea900_g4_protection" -%}
              {% set due = "binary_sensor.east_ea900_g4_shutdown_due" -%}
              {% set runtime = "sensor.east_ea900_g4_battery_runtime" -%}
              {% set charge = "sensor.east_ea900_g4_battery_charge" -%}
              {% set say = {"protected": "Protected", "would_last": "The battery would last {time}.", "at_risk": "At risk: {reason}", "due": "Shutdown due: {reason}", "on_battery": "On battery", "time_left": "On battery: {minutes} min left", "charge_left": "On battery: {charge} % left", "no_contact": "No contact, last seen on battery", "counted_down": "About {minutes} min left, counted down from its last answer."} -%}
              {% set risks = {"protected": "Protected", "no_answer": "No answer", "output_off": "Output off", "on_bypass": "On bypass", "ups_fault": "UPS fault", "battery_fault": "Battery fault", "runtime_too_short": "Runtime too short", "client_missing": "NUT client missing", "no_redundancy": "No UPS to spare"} -%}
              {% set reasons = {"imminent_stop": "The UPS is about to stop", "battery_low": "Battery low", "runtime": "Low runtime", "charge": "Low charge", "outage_length": "Long outage", "link_lost": "Link lost on battery", "output_off": "Output off, no mains", "drill": "Drill"} -%}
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
          - type: gauge
            entity: sensor.east_ea900_g4_battery_charge
            name: Charge
            min: 0
            max: 100
            severity: {red: 0, yellow: 20, green: 50}
            grid_options: {columns: 6}
            visibility:
              - condition: state
                entity: sensor.east_ea900_g4_battery_charge
                state_not: [unknown, unavailable]
          - type: tile
            entity: sensor.east_ea900_g4_battery_charge
            name: Charge
            visibility:
              - condition: state
                entity: sensor.east_ea900_g4_battery_charge
                state: [unknown, unavailable]
          - type: gauge
            entity: sensor.east_ea900_g4_load
            name: Load
            min: 0
            max: 100
            severity: {green: 0, yellow: 80, red: 95}
            grid_options: {columns: 6}
            visibility:
              - condition: state
                entity: sensor.east_ea900_g4_load
                state_not: [unknown, unavailable]
          - type: tile
            entity: sensor.east_ea900_g4_load
            name: Load
            visibility:
              - condition: state
                entity: sensor.east_ea900_g4_load
                state: [unknown, unavailable]
          - {type: tile, entity: binary_sensor.east_ea900_g4_mains_present, name: Mains present, color: green}
          - {type: tile, entity: binary_sensor.east_ea900_g4_problem, name: Problem, color: red}
          - type: tile
            entity: sensor.east_ea900_g4_operating_mode
            name: Mode
            grid_options: {columns: 12}
          - type: tile
            entity: binary_sensor.east_ea900_g4_shutdown_due
            name: Shutdown due
            color: red
            state_content: [state, reason]
            grid_options: {columns: 12}
          - type: markdown
            content: |-
              {% set alarms = "sensor.east_ea900_g4_active_alarms" -%}
              {% set title = "Active alarms:" -%}
              {% set say = {"none": "None", "unknown": "Unknown", "unavailable": "Unavailable"} -%}
              **{{ title }}** {{ (state_attr(alarms, "names") or []) | join(", ") or say.get(states(alarms), "") }}
      - type: grid
        cards:
          - {type: heading, heading: Outages and tests, icon: 'mdi:history'}
          - type: markdown
            content: |-
              {% set log = "sensor.east_ea900_g4_power_log" -%}
              {% set say = {"when": "When", "what": "What", "outcome": "Outcome", "date": "{year}‑{month}‑{day}", "empty": "No outage, battery test or drill so far.", "outage": "Outage", "battery_test": "Battery test", "drill": "Drill", "in_progress": "In progress", "not_seen": "Start not seen", "no_shutdown": "No shutdown needed", "gaps": "Seen only in part", "fell": "Battery to {charge} %", "due": "Shutdown due: {reason}"} -%}
              {% set results = {"passed": "Passed", "failed": "Failed", "completed": "Completed", "interrupted": "Interrupted"} -%}
              {% set reasons = {"imminent_stop": "The UPS is about to stop", "battery_low": "Battery low", "runtime": "Low runtime", "charge": "Low charge", "outage_length": "Long outage", "link_lost": "Link lost on battery", "output_off": "Output off, no mains", "drill": "Drill"} -%}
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
          - type: entity-filter
            conditions:
              - condition: state
                state_not: [unknown, unavailable]
            show_empty: false
            entities:
              - {entity: sensor.east_ea900_g4_outages, name: Outages}
              - {entity: sensor.east_ea900_g4_last_outage, name: Last outage}
              - {entity: sensor.east_ea900_g4_last_outage_duration, name: Outage duration}
          - type: tile
            entity: button.east_ea900_g4_check_shutdown
            name: Check shutdown
            grid_options: {columns: 12}
            hide_state: true
            tap_action: {action: toggle}
          - type: tile
            entity: button.east_ea900_g4_start_battery_test
            name: Test battery
            hide_state: true
            tap_action: {action: toggle}
          - type: tile
            entity: button.east_ea900_g4_cancel_battery_test
            name: Cancel test
            hide_state: true
            tap_action: {action: toggle}
      - type: grid
        cards:
          - {type: heading, heading: Battery, icon: 'mdi:battery'}
          - {type: tile, entity: sensor.east_ea900_g4_battery_runtime, name: Runtime}
          - {type: tile, entity: binary_sensor.east_ea900_g4_on_battery, name: On battery, color: orange}
          - type: tile
            entity: binary_sensor.east_ea900_g4_battery_low
            name: Battery low
            color: red
            grid_options: {columns: 12}
          - type: tile
            entity: binary_sensor.east_ea900_g4_battery_charging
            name: Battery charging
            grid_options: {columns: 12}
            color: green
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.east_ea900_g4_battery_charge, name: Charge}
      - type: grid
        cards:
          - {type: heading, heading: Power, icon: 'mdi:flash'}
          - {type: tile, entity: sensor.east_ea900_g4_output_power, name: Output power}
          - {type: tile, entity: sensor.east_ea900_g4_output_energy, name: Output energy}
          - type: glance
            columns: 3
            show_icon: false
            entities:
              - {entity: sensor.east_ea900_g4_input_voltage_l1, name: Input L1}
              - {entity: sensor.east_ea900_g4_input_voltage_l2, name: Input L2}
              - {entity: sensor.east_ea900_g4_input_voltage_l3, name: Input L3}
              - {entity: sensor.east_ea900_g4_output_voltage_l1, name: Output}
          - type: glance
            columns: 1
            show_icon: false
            entities:
              - {entity: sensor.east_ea900_g4_output_current_l1, name: Current}
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.east_ea900_g4_input_voltage_l1, name: Input L1}
              - {entity: sensor.east_ea900_g4_input_voltage_l2, name: Input L2}
              - {entity: sensor.east_ea900_g4_input_voltage_l3, name: Input L3}
