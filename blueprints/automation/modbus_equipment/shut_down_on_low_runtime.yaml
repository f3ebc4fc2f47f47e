blueprint:
  name: Shut down on low UPS runtime
  description: >-
    Runs your actions once per outage, when a UPS has been on its battery for a while and little runtime is left.
    Unknown values, a battery test and a single stray reading start nothing.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/shut_down_on_low_runtime.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    on_battery:
      name: On battery
      description: The UPS's "On battery" sensor.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: binary_sensor }
    runtime:
      name: Battery runtime
      description: The UPS's "Battery runtime" sensor.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: sensor, device_class: duration }
    mains:
      name: Mains
      description: The UPS's "Mains" event, which tells one outage from the next.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: event }
    low_runtime:
      name: Low runtime
      description: Act at this runtime or less. Allow two minutes more than your shutdown takes.
      default: 10
      selector:
        number: { min: 1, max: 600, unit_of_measurement: min, mode: box }
    shortest_outage:
      name: Shortest outage
      description: Ride out any outage that is shorter than this.
      default: 60
      selector:
        number: { min: 30, max: 3600, unit_of_measurement: s, mode: box }
    actions:
      name: Actions
      description: What to shut down. Put Home Assistant's own host last.
      selector:
        action:

mode: single
max_exceeded: silent

trigger_variables:
  on_battery: !input on_battery
  runtime: !input runtime
  mains: !input mains
  low_runtime: !input low_runtime
  shortest_outage: !input shortest_outage
  # The user may have given the sensor another unit.
  minutes_per: { s: 0.0166666, min: 1, h: 60, d: 1440 }

triggers:
  - alias: Low from the start of the outage
    trigger: template
    value_template: >-
      {{ is_state(on_battery, 'on') and states(runtime) is is_number
         and states(runtime) | float * minutes_per[state_attr(runtime, 'unit_of_measurement')] <= low_runtime }}
    for:
      # The extra second keeps this from racing the condition below.
      seconds: "{{ shortest_outage + 1 }}"
  # A template fires only when it turns true, which it never does for an automation that starts in mid-outage.
  # These two take turns, so one of them turns true every minute. Half a minute spans several readings.
  - alias: Low in an even minute
    trigger: template
    value_template: >-
      {{ now().minute is even and is_state(on_battery, 'on') and states(runtime) is is_number
         and states(runtime) | float * minutes_per[state_attr(runtime, 'unit_of_measurement')] <= low_runtime }}
    for:
      seconds: 30
  - alias: Low in an odd minute
    trigger: template
    value_template: >-
      {{ now().minute is odd and is_state(on_battery, 'on') and states(runtime) is is_number
         and states(runtime) | float * minutes_per[state_attr(runtime, 'unit_of_measurement')] <= low_runtime }}
    for:
      seconds: 30

conditions:
  - alias: The outage has lasted
    condition: state
    entity_id: !input on_battery
    state: "on"
    for:
      seconds: !input shortest_outage
  # Both times survive a restart and a lost link. If the event is disabled, the sensor's time has to do.
  - alias: Not yet run in this outage
    condition: template
    value_template: >-
      {% set outage_began = states(mains) if states[mains] else states[on_battery].last_changed %}
      {{ as_timestamp(this.attributes.last_triggered, 0) <= as_timestamp(outage_began, 0) }}

actions: !input actions
