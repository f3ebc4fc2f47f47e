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
              action: toggle
              confirmation: {text: 'Switch the heat on or off?'}
            icon_tap_action:
              action: toggle
              confirmation: {text: 'Switch the heat on or off?'}
          - type: tile
            entity: button.ultraflex_gen_2_0_stop_heating
            name: Stop heating
            hide_state: true
            tap_action: {action: toggle}
          - type: tile
            entity: number.ultraflex_gen_2_0_power_set_point
            name: Power set point
            features:
              - {type: numeric-input, style: slider}
            features_position: inline
            grid_options: {columns: 12}
          - type: tile
            entity: number.ultraflex_gen_2_0_current_set_point
            name: Current set point
            grid_options: {columns: 12}
            features:
              - {type: numeric-input, style: slider}
            features_position: bottom
          - {type: tile, entity: binary_sensor.ultraflex_gen_2_0_ready, name: Ready, color: green}
          - {type: tile, entity: switch.ultraflex_gen_2_0_enable, name: Enable}
          - {type: tile, entity: binary_sensor.ultraflex_gen_2_0_problem, name: Problem, color: red}
          - type: tile
            entity: button.ultraflex_gen_2_0_clear_fault
            name: Clear fault
            hide_state: true
            tap_action: {action: toggle}
          - type: markdown
            content: |-
              {% set alarms = "sensor.ultraflex_gen_2_0_active_alarms" -%}
              {% set title = "Active alarms:" -%}
              {% set say = {"none": "None", "unknown": "Unknown", "unavailable": "Unavailable"} -%}
              **{{ title }}** {{ (state_attr(alarms, "names") or []) | join(", ") or say.get(states(alarms), "") }}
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
