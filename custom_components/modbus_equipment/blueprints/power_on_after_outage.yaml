blueprint:
  name: Power back on after an outage
  description: >-
    Runs your actions, such as Wake-on-LAN, once after each outage: when the mains has held for a while and the
    UPS's battery has recovered. A restart of Home Assistant in between loses nothing.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/power_on_after_outage.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    mains:
      name: UPS or UPS group
      description: Any one of its events, such as "Mains".
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: event }
    steady_for:
      name: Mains steady for
      description: Allow at least as long as your servers take to halt.
      default: 10
      selector:
        number: { min: 1, max: 600, unit_of_measurement: min, mode: box }
    recovered_charge:
      name: Recovered charge
      description: Enough to start up, and to shut down again if the mains fails. A charge that is unknown is not waited for.
      default: 50
      selector:
        number: { min: 0, max: 100, unit_of_measurement: "%", mode: box }
    not_while:
      name: Not while
      description: >-
        To a UPS, a generator looks like the mains. Pick what is on while yours runs. It must then be off,
        and not just unavailable, for as long as the mains must hold.
      default: ""
      selector:
        entity:
          filter: { domain: [binary_sensor, switch, input_boolean] }
    actions:
      name: Actions
      description: What to start. They also run after an outage that shut nothing down, so they must be harmless then.
      selector:
        action:
    earlier:
      name: From earlier versions
      description: Leave this empty. It is here so that automations that have set it keep working.
      collapsed: true
      input:
        charge:
          name: Battery charge
          default: ""
          selector:
            entity:
              filter: { integration: modbus_equipment, domain: sensor, device_class: battery }

# A trial by hand that is still running must not hold up the real thing.
mode: parallel

triggers:
  - trigger: modbus_equipment.ready_to_power_on
    target:
      entity_id: !input mains
    options:
      steady_for: !input steady_for
      recovered_charge: !input recovered_charge
      not_while: !input not_while

# Owners' actions may use these.
variables:
  mains: !input mains
  charge: !input charge
  steady_for: !input steady_for
  recovered_charge: !input recovered_charge

actions: !input actions
