"""The `modbus-equipment` command: simulator, demo and bus tools."""
