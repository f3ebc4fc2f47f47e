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
      name: UPS or UPS group
      description: Any one of its binary sensors, such as "On battery".
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: binary_sensor }
    actions:
      name: Actions
      description: What to shut down. Put Home Assistant's own host last.
      selector:
        action:
    limits:
      name: Limits of its own
      description: An empty one follows the options of the UPS, as its NUT clients do. Fill one in for an earlier or later stage.
      # The editor shows no number field whose default is null.
      input:
        low_runtime:
          name: Low runtime
          description: Act at this runtime or less. Allow two minutes more than your shutdown takes.
          default: ""
          selector:
            number: { min: 1, max: 600, unit_of_measurement: min, mode: box }
        shortest_outage:
          name: Shortest outage
          description: Ride out any outage that is shorter than this, unless the UPS itself warns.
          default: ""
          selector:
            number: { min: 0, max: 3600, unit_of_measurement: s, mode: box }
        low_charge:
          name: Low charge
          description: Act at this charge or less.
          default: ""
          selector:
            number: { min: 0, max: 100, unit_of_measurement: "%", mode: box }
        longest_outage:
          name: Longest outage
          description: Act after this time on battery, whatever is left in it. 0 means no limit.
          default: ""
          selector:
            number: { min: 0, max: 1440, unit_of_measurement: min, mode: box }
    earlier:
      name: From earlier versions
      description: Leave these empty. They are here so that automations that have set them keep working.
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
      low_charge: !input low_charge
      longest_outage: !input longest_outage

# Owners' actions may use these.
variables:
  on_battery: !input on_battery
  runtime: !input runtime
  mains: !input mains
  own: { low_runtime: !input low_runtime, shortest_outage: !input shortest_outage }
  low_runtime: "{{ '%g' % trigger.low_runtime | default(own.low_runtime or 10) }}"
  shortest_outage: "{{ '%g' % trigger.shortest_outage | default(own.shortest_outage or 60) }}"
  minutes_per: { s: 0.0166666, min: 1, h: 60, d: 1440 }

actions: !input actions
