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
      name: Mains
      description: The UPS's "Mains" event.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: event }
    charge:
      name: Battery charge
      description: The UPS's "Battery charge" sensor.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: sensor, device_class: battery }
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
    actions:
      name: Actions
      description: What to start. They also run after an outage that shut nothing down, so they must be harmless then.
      selector:
        action:

trigger_variables:
  mains: !input mains
  charge: !input charge
  steady_for: !input steady_for
  recovered_charge: !input recovered_charge

# These are all states, which survive a restart where a wait would not. An outage of more than two days ago
# is none of a new automation's business. The one sensor with a reason is "Shutdown due", while it is on.
triggers:
  - trigger: template
    value_template: &is_time >-
      {{ is_state_attr(mains, 'event_type', 'restored')
         and steady_for * 60 <= now().timestamp() - as_timestamp(states(mains), 0) < 2 * 86400
         and (is_state(charge, 'unknown') or states(charge) | float(-1) >= recovered_charge)
         and not device_entities(device_id(mains)) | select('match', 'binary_sensor[.]')
                 | map('state_attr', 'reason') | select | list }}
  - trigger: homeassistant
    event: start

conditions:
  - condition: template
    value_template: *is_time
  - alias: Not yet run after this outage
    condition: template
    value_template: >-
      {{ as_timestamp(this.attributes.last_triggered, 0) < as_timestamp(states(mains), 0) + steady_for * 60 }}

actions:
  - alias: After a start, the UPS may have news of another outage
    delay: "{{ 10 if trigger.platform == 'homeassistant' else 0 }}"
  - condition: template
    value_template: "{{ is_state_attr(mains, 'event_type', 'restored') or trigger.platform is none }}"
  - sequence: !input actions
