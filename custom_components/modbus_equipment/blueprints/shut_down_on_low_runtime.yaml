blueprint:
  name: Shut down on low UPS runtime
  description: >-
    Runs your actions once per outage, when a shutdown is due: on low runtime or charge, on the UPS's own warning,
    or when it falls silent on battery. A battery test and a single stray reading start nothing.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/shut_down_on_low_runtime.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    on_battery:
      name: UPS
      description: The UPS's "On battery" sensor.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: binary_sensor }
    low_runtime:
      name: Low runtime
      description: Act at this runtime or less. Allow two minutes more than your shutdown takes.
      default: 10
      selector:
        number: { min: 1, max: 600, unit_of_measurement: min, mode: box }
    shortest_outage:
      name: Shortest outage
      description: Ride out any outage that is shorter than this, unless the UPS itself warns.
      default: 60
      selector:
        number: { min: 30, max: 3600, unit_of_measurement: s, mode: box }
    actions:
      name: Actions
      description: What to shut down. Put Home Assistant's own host last.
      selector:
        action:
    unused:
      name: Not needed
      description: Automations that set these keep working. The rule does not read them.
      collapsed: true
      input:
        runtime:
          name: Battery runtime
          default: ""
          selector:
            entity:
              filter: { integration: modbus_equipment, domain: sensor, device_class: duration }
        mains:
          name: Mains
          default: ""
          selector:
            entity:
              filter: { integration: modbus_equipment, domain: event }

# A trial by hand that is still running must not hold up the real thing.
mode: parallel

triggers:
  - trigger: modbus_equipment.shutdown_due
    target:
      entity_id: !input on_battery
    options:
      low_runtime: !input low_runtime
      shortest_outage: !input shortest_outage

# Owners' actions may use these.
variables:
  on_battery: !input on_battery
  runtime: !input runtime
  mains: !input mains
  low_runtime: !input low_runtime
  shortest_outage: !input shortest_outage
  minutes_per: { s: 0.0166666, min: 1, h: 60, d: 1440 }

actions: !input actions
