.target: &target
  entity:
    integration: modbus_equipment
  primary_entities_only: false

mains_lost: &mains
  target: *target
  fields:
    for:
      selector:
        duration:

mains_restored: *mains

shutdown_due:
  target: *target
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
        text:
          multiple: true

alarm_cleared: *alarm
