timed_battery_test:
  fields:
    device_id: &east_ups
      required: true
      selector:
        device:
          filter:
            integration: modbus_equipment
            manufacturer: East
            model: EA990 II
    minutes:
      required: true
      default: 1
      selector:
        number: { min: 0, max: 99, unit_of_measurement: min, mode: box }

shutdown:
  fields:
    device_id: *east_ups
    delay: &delay
      required: true
      default: 60
      selector:
        number: { min: 12, max: 600, unit_of_measurement: s, mode: box }

shutdown_and_restart:
  fields:
    device_id: *east_ups
    delay: *delay
    restart_after:
      required: true
      default: 5
      selector:
        number: { min: 1, max: 9999, unit_of_measurement: min, mode: box }

get_fault_log:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: modbus_equipment
            manufacturer: Ensto

schedule_speed:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: modbus_equipment
            manufacturer: Xvent
    speed:
      required: true
      default: 3
      selector:
        number: { min: 1, max: 7 }
    period:
      example: night
      selector:
        text:

check_shutdown: &of_a_ups
  fields:
    device_id: &ups_or_group
      required: true
      selector:
        device:
          filter:
            integration: modbus_equipment
          entity:
            device_class: battery

get_power_log: *of_a_ups

start_drill:
  fields:
    device_id: *ups_or_group
    minutes:
      default: 3
      selector:
        number: { min: 0.1, max: 60, step: 0.1, unit_of_measurement: min, mode: box }
    clients:
      example: 192.168.1.20
      selector:
        text:
          multiple: true

stop_drill: *of_a_ups

test_battery_if_due:
  fields:
    device_id: *ups_or_group
    day:
      selector:
        number: { min: 1, max: 28, mode: box }
    lowest_charge:
      default: 90
      selector:
        number: { min: 0, max: 100, unit_of_measurement: "%", mode: box }

run_heat_cycle:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: modbus_equipment
            manufacturer: Ultraflex
    power:
      required: true
      example: 40
      selector:
        number: { min: 0, max: 100, step: 0.01, unit_of_measurement: "%", mode: box }
    seconds:
      required: true
      example: 3
      selector:
        number: { min: 0.1, max: 3276.7, step: 0.1, unit_of_measurement: s, mode: box }
