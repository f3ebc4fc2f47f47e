is_on_battery: &of_a_ups
  target:
    entity:
      integration: modbus_equipment
      device_class: battery
    primary_entities_only: false

is_shutdown_due: *of_a_ups
