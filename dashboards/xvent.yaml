# Xvent Xhouse. Replace xvent_xhouse with the start of your own entity ids.
# Made by scripts/dashboard_files.py from the integration's layouts.
views:
  - title: Ventilation
    icon: mdi:hvac
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - {type: heading, heading: Fan, icon: 'mdi:fan'}
          - type: tile
            entity: fan.xvent_xhouse
            name: Fan
            features:
              - {type: fan-speed}
            grid_options: {columns: 12}
          - {type: tile, entity: switch.xvent_xhouse_auto_mode, name: Auto mode}
          - {type: tile, entity: switch.xvent_xhouse_summer_mode, name: Summer mode}
          - {type: tile, entity: switch.xvent_xhouse_boost, name: Boost}
          - {type: tile, entity: sensor.xvent_xhouse_boost_time_left, name: Boost time left}
          - type: tile
            entity: sensor.xvent_xhouse_fan_state
            name: Fan state
            grid_options: {columns: 12}
          - type: tile
            entity: sensor.xvent_xhouse_air_flow
            name: Air flow
            grid_options: {columns: 12}
          - type: tile
            entity: sensor.xvent_xhouse_manual_speed
            name: Manual speed
            grid_options: {columns: 12}
          - type: history-graph
            hours_to_show: 24
            min_y_axis: 0
            entities:
              - {entity: sensor.xvent_xhouse_air_flow, name: Air flow}
      - type: grid
        cards:
          - {type: heading, heading: Air, icon: 'mdi:air-filter'}
          - type: gauge
            entity: sensor.xvent_xhouse_co2
            name: CO₂
            min: 400
            max: 2000
            severity: {green: 400, yellow: 1000, red: 1400}
            grid_options: {columns: 6}
            visibility:
              - condition: state
                entity: sensor.xvent_xhouse_co2
                state_not: [unknown, unavailable]
          - type: tile
            entity: sensor.xvent_xhouse_co2
            name: CO₂
            visibility:
              - condition: state
                entity: sensor.xvent_xhouse_co2
                state: [unknown, unavailable]
          - type: gauge
            entity: sensor.xvent_xhouse_humidity
            name: Humidity
            min: 0
            max: 100
            severity: {green: 0, yellow: 60, red: 75}
            grid_options: {columns: 6}
            visibility:
              - condition: state
                entity: sensor.xvent_xhouse_humidity
                state_not: [unknown, unavailable]
          - type: tile
            entity: sensor.xvent_xhouse_humidity
            name: Humidity
            visibility:
              - condition: state
                entity: sensor.xvent_xhouse_humidity
                state: [unknown, unavailable]
          - {type: tile, entity: sensor.xvent_xhouse_room_temperature, name: Room}
          - {type: tile, entity: sensor.xvent_xhouse_exhaust_temperature, name: Exhaust}
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.xvent_xhouse_room_temperature, name: Room}
              - {entity: sensor.xvent_xhouse_exhaust_temperature, name: Exhaust}
      - type: grid
        cards:
          - {type: heading, heading: Upkeep, icon: 'mdi:wrench'}
          - {type: tile, entity: binary_sensor.xvent_xhouse_problem, name: Problem, color: red}
          - {type: tile, entity: switch.xvent_xhouse_child_lock, name: Child lock}
          - type: markdown
            content: |-
              {% set alarms = "sensor.xvent_xhouse_active_alarms" -%}
              {% set title = "Active alarms:" -%}
              {% set say = {"none": "None", "unknown": "Unknown", "unavailable": "Unavailable"} -%}
              **{{ title }}** {{ (state_attr(alarms, "names") or []) | join(", ") or say.get(states(alarms), "") }}
          - {type: tile, entity: binary_sensor.xvent_xhouse_filter_change_due, name: Filter due, color: orange}
          - {type: tile, entity: sensor.xvent_xhouse_filter_time_left, name: Filter time left}
          - type: tile
            entity: number.xvent_xhouse_co2_threshold
            name: CO₂ limit
            features:
              - {type: numeric-input, style: slider}
            features_position: inline
            grid_options: {columns: 12}
          - type: tile
            entity: number.xvent_xhouse_humidity_threshold
            name: Humidity limit
            features:
              - {type: numeric-input, style: slider}
            features_position: inline
            grid_options: {columns: 12}
