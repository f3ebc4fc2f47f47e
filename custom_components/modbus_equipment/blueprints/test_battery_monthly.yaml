blueprint:
  name: Test the UPS battery monthly
  description: >-
    Starts the UPS's short battery test once a month. In an outage, on a low charge or with a fault it is put off
    to the next day. The members of a UPS group are tested on different days, each while all the others are fit.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/test_battery_monthly.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    ups:
      name: UPS or UPS group
      selector:
        device:
          entity: { integration: modbus_equipment, domain: sensor, device_class: battery }
    day:
      name: Day of the month
      description: A test is due when there has been none since this day, whoever started it.
      default: 1
      selector:
        number: { min: 1, max: 28, mode: box }
    time_of_day:
      name: Time of day
      description: A worn battery can drop the load in a test, so choose a time when someone is there.
      default: "10:00:00"
      selector:
        time:
    lowest_charge:
      name: Lowest charge
      default: 90
      selector:
        number: { min: 50, max: 100, unit_of_measurement: "%", mode: box }

# It asks every day, so a day that was missed, for whatever reason, is made up on the next.
triggers:
  - trigger: time
    at: !input time_of_day

variables:
  day: !input day

actions:
  - action: modbus_equipment.test_battery_if_due
    data:
      device_id: !input ups
      lowest_charge: !input lowest_charge
      # "Run actions" tests now, if that is safe.
      day: "{{ day if trigger.platform else none }}"
