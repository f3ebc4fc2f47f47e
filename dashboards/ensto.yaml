# Ensto PB50A-3P-200ADV. Replace ensto_pb50a_3p_200adv with the start of your own entity ids.
# Made by scripts/dashboard_files.py from the integration's layouts.
views:
  - title: Phase balancer
    icon: mdi:scale-balance
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - {type: heading, heading: Status, icon: 'mdi:list-status'}
          - type: tile
            entity: binary_sensor.ensto_pb50a_3p_200adv_contactor_closed
            name: Contactor closed
            grid_options: {columns: 12}
            color: green
          - type: tile
            entity: binary_sensor.ensto_pb50a_3p_200adv_problem
            name: Problem
            color: red
            grid_options: {columns: 12}
          - type: markdown
            content: |-
              {% set alarms = "sensor.ensto_pb50a_3p_200adv_active_alarms" -%}
              {% set title = "Active alarms:" -%}
              {% set say = {"none": "None", "unknown": "Unknown", "unavailable": "Unavailable"} -%}
              **{{ title }}** {{ (state_attr(alarms, "names") or []) | join(", ") or say.get(states(alarms), "") }}
          - type: tile
            entity: sensor.ensto_pb50a_3p_200adv_first_critical_fault
            name: First critical fault
            grid_options: {columns: 12}
          - type: tile
            entity: sensor.ensto_pb50a_3p_200adv_last_start
            name: Running for
            grid_options: {columns: 12}
          - type: entity-filter
            conditions:
              - condition: state
                state_not: [unknown, unavailable]
            show_empty: false
            entities:
              - {entity: event.ensto_pb50a_3p_200adv_fault_log, name: Last logged fault}
      - type: grid
        cards:
          - {type: heading, heading: Voltages, icon: 'mdi:sine-wave'}
          - type: glance
            columns: 3
            show_icon: false
            entities:
              - {entity: sensor.ensto_pb50a_3p_200adv_voltage_l1, name: Voltage L1}
              - {entity: sensor.ensto_pb50a_3p_200adv_voltage_l2, name: Voltage L2}
              - {entity: sensor.ensto_pb50a_3p_200adv_voltage_l3, name: Voltage L3}
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.ensto_pb50a_3p_200adv_voltage_l1, name: Voltage L1}
              - {entity: sensor.ensto_pb50a_3p_200adv_voltage_l2, name: Voltage L2}
              - {entity: sensor.ensto_pb50a_3p_200adv_voltage_l3, name: Voltage L3}
      - type: grid
        cards:
          - {type: heading, heading: Balance, icon: 'mdi:scale-balance'}
          - type: gauge
            entity: sensor.ensto_pb50a_3p_200adv_voltage_unbalance
            name: Unbalance
            min: 0
            max: 10
            grid_options: {columns: 6}
            visibility:
              - condition: state
                entity: sensor.ensto_pb50a_3p_200adv_voltage_unbalance
                state_not: [unknown, unavailable]
          - type: tile
            entity: sensor.ensto_pb50a_3p_200adv_voltage_unbalance
            name: Unbalance
            visibility:
              - condition: state
                entity: sensor.ensto_pb50a_3p_200adv_voltage_unbalance
                state: [unknown, unavailable]
          - type: gauge
            entity: sensor.ensto_pb50a_3p_200adv_neutral_current
            name: Neutral current
            min: 0
            max: 50
            grid_options: {columns: 6}
            visibility:
              - condition: state
                entity: sensor.ensto_pb50a_3p_200adv_neutral_current
                state_not: [unknown, unavailable]
          - type: tile
            entity: sensor.ensto_pb50a_3p_200adv_neutral_current
            name: Neutral current
            visibility:
              - condition: state
                entity: sensor.ensto_pb50a_3p_200adv_neutral_current
                state: [unknown, unavailable]
          - type: history-graph
            hours_to_show: 24
            entities:
              - {entity: sensor.ensto_pb50a_3p_200adv_neutral_current, name: Neutral current}
