is_on_battery:
  target:
    entity:
      integration: modbus_equipment
    primary_entities_only: false
