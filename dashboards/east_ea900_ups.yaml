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
          - type: tile
            entity: sensor.east_ea900_g4_operating_mode
            name: Mode
            grid_options: {columns: 12}
          - {type: tile, entity: binary_sensor.east_ea900_g4_mains_present, name: Mains present, color: green}
          - {type: tile, entity: binary_sensor.east_ea900_g4_problem, name: Problem, color: red}
          - type: tile
            entity: binary_sensor.east_ea900_g4_battery_low
            name: Battery low
            color: red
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
          - type: entity-filter
            conditions:
              - condition: state
                state_not: [unknown, unavailable]
            show_empty: false
            entities:
              - {entity: sensor.east_ea900_g4_outages, name: Outages}
              - {entity: sensor.east_ea900_g4_last_outage, name: Last outage}
              - {entity: sensor.east_ea900_g4_last_outage_duration, name: Outage duration}
          - type: glance
            columns: 1
            show_icon: false
            entities:
              - {entity: sensor.east_ea900_g4_output_current_l1, name: Current}
      - type: grid
        cards:
          - {type: heading, heading: Battery, icon: 'mdi:battery'}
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
          - {type: tile, entity: sensor.east_ea900_g4_battery_runtime, name: Runtime}
          - {type: tile, entity: binary_sensor.east_ea900_g4_on_battery, name: On battery, color: orange}
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.east_ea900_g4_battery_charge, name: Charge}
          - type: tile
            entity: binary_sensor.east_ea900_g4_battery_charging
            name: Battery charging
            grid_options: {columns: 12}
            color: green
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
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.east_ea900_g4_input_voltage_l1, name: Input L1}
              - {entity: sensor.east_ea900_g4_input_voltage_l2, name: Input L2}
              - {entity: sensor.east_ea900_g4_input_voltage_l3, name: Input L3}
