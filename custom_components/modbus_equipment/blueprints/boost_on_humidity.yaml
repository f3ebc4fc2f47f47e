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
    earlier:
      name: From earlier versions
      description: Leave this empty. It is here so that automations that have set it keep working.
      collapsed: true
      input:
        boost:
          name: Boost
          default: ""
          selector:
            entity:
              filter: { integration: modbus_equipment, domain: switch }

mode: queued

triggers:
  - trigger: modbus_equipment.boost_due
    target:
      entity_id: !input fan
    options:
      humidity: !input humidity
      humid: !input humid
      dry: !input dry
      longest_boost: !input longest_boost

actions:
  - if: "{{ trigger.platform is not none }}"
    then:
      - action: switch.turn_{{ trigger.boost }}
        target:
          entity_id: "{{ trigger.entity_id }}"
    else:
      - alias: A trial by hand gives one boost
        condition: state
        entity_id: !input fan
        state: "on"
      - action: fan.set_preset_mode
        target:
          entity_id: !input fan
        data:
          preset_mode: boost
