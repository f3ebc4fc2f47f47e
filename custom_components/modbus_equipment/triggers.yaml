.target: &target
  entity:
    integration: modbus_equipment
  primary_entities_only: false

# Only a UPS or a group has a battery.
.ups: &ups
  entity:
    integration: modbus_equipment
    device_class: battery
  primary_entities_only: false

mains_lost: &lasting
  target: *ups
  fields: &for
    for:
      selector:
        duration:

mains_restored: *lasting

protection_lost: *lasting

protection_restored: *lasting

battery_test_ended:
  target: *ups

stopped_answering:
  target: *target
  fields: *for

shutdown_due:
  target: *ups
  fields:
    low_runtime:
      selector:
        number: { min: 1, max: 600, unit_of_measurement: min, mode: box }
    shortest_outage:
      selector:
        number: { min: 0, max: 3600, unit_of_measurement: s, mode: box }
    low_charge:
      selector:
        number: { min: 0, max: 100, unit_of_measurement: "%", mode: box }
    longest_outage:
      selector:
        number: { min: 0, max: 1440, unit_of_measurement: min, mode: box }

alarm_raised: &alarm
  target: *target
  fields:
    alarms:
      selector:
        # Core cannot fit a list to the target, so this has the common ones, and takes any other.
        select:
          multiple: true
          custom_value: true
          translation_key: alarm
          options:
            - mains_abnormal
            - battery_low
            - battery_disconnected
            - battery_test_failed
            - imminent_stop
            - overload
            - bypass_abnormal
            - fan_failure

alarm_cleared: *alarm

alarms_changed:
  target: *target

ready_to_power_on:
  target: *ups
  fields:
    steady_for:
      selector:
        number: { min: 0, max: 1440, unit_of_measurement: min, mode: box }
    recovered_charge:
      selector: &percent
        number: { min: 0, max: 100, unit_of_measurement: "%", mode: box }
    not_while:
      selector:
        entity:
          filter: { domain: [binary_sensor, switch, input_boolean] }

boost_due:
  target: &ventilation
    entity:
      integration: modbus_equipment
      domain: fan
  fields:
    humidity:
      required: true
      selector:
        entity:
          filter: { domain: sensor, device_class: humidity }
    humid:
      selector: *percent
    dry:
      selector: *percent
    longest_boost:
      selector:
        number: { min: 1, max: 1440, unit_of_measurement: min, mode: box }

filter_due:
  target: *ventilation
  fields:
    at:
      selector:
        time:
    days_ahead:
      selector:
        number: { min: 0, max: 365, unit_of_measurement: d, mode: box }
