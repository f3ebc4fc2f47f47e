blueprint:
  name: Boost ventilation on humidity
  description: >-
    Keeps a ventilation unit in boost from when the air gets humid until it is dry again.
    The unit then goes back to what it did before. A unit that is off stays off,
    and a boost that someone ends, in Home Assistant or at the panel, stays ended.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/boost_on_humidity.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    humidity:
      name: Humidity
      description: The unit's own sensor, or any other, such as one in the bathroom.
      selector:
        entity:
          filter: { domain: sensor, device_class: humidity }
    fan:
      name: Ventilation unit
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: fan }
    boost:
      name: Boost
      description: The unit's "Boost" switch.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: switch }
    humid:
      name: Start above
      default: 70
      selector:
        number: { min: 30, max: 99, unit_of_measurement: "%" }
    dry:
      name: Stop at
      default: 60
      selector:
        number: { min: 20, max: 98, unit_of_measurement: "%" }
    longest_boost:
      name: Longest boost
      description: Stop after this time, however humid it is. Outdoor air may be no drier.
      default: 60
      selector:
        number: { min: 1, max: 480, unit_of_measurement: min, mode: box }

mode: single
max_exceeded: silent

triggers:
  - trigger: numeric_state
    entity_id: !input humidity
    above: !input humid
    for:
      seconds: 30

conditions:
  - condition: state
    entity_id: !input fan
    state: "on"
  - alias: A boost that someone else started is theirs to end
    condition: state
    entity_id: !input boost
    state: "off"

variables:
  humidity: !input humidity
  fan: !input fan
  boost: !input boost
  humid: !input humid
  dry: !input dry
  longest_boost: !input longest_boost
  stop_at: "{{ [dry, humid] | min }}"
  deadline: "{{ now().timestamp() + longest_boost * 60 }}"
  # The unit's "Boost duration" is told by its range, because its name depends on the language and on the owner.
  duration: >-
    {{ device_entities(device_id(boost)) | select('match', 'number[.]')
       | select('is_state_attr', 'min', 30) | select('is_state_attr', 'max', 3600) | first | default('') }}

actions:
  # The unit ends a boost by itself after its "Boost duration", so it has to be renewed.
  - repeat:
      while: "{{ states(humidity) | float(0) > stop_at and is_state(fan, 'on') and now().timestamp() < deadline }}"
      sequence:
        - action: switch.turn_on
          target:
            entity_id: !input boost
        - variables:
            started: "{{ now().timestamp() }}"
        - wait_template: "{{ states(humidity) | float(0) <= stop_at or not is_state(boost, 'on') }}"
          timeout: "{{ [deadline - now().timestamp(), 1] | max }}"
        - alias: A boost that ends before its time was ended by a person
          if: >-
            {{ not is_state(boost, 'on')
               and (not duration or not has_value(duration) or now().timestamp() - started < states(duration) | float * 0.98 - 1) }}
          then:
            - variables:
                is_ended_by_hand: "{{ is_state(boost, 'off') }}"
            - alias: Keep a gap in the readings from passing for a new rise
              wait_template: "{{ not is_ended_by_hand or states(humidity) | float(100) <= humid }}"
              timeout: "{{ [deadline - now().timestamp(), 1] | max }}"
            - stop: Someone has ended the boost
        - alias: Let the other states catch up, and never spin
          delay: 1
  - condition: state
    entity_id: !input boost
    state: "on"
  - action: switch.turn_off
    target:
      entity_id: !input boost
