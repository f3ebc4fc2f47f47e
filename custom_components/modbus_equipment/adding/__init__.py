"""Adding a device or a group, and moving or replacing one: what the config flow and the repair do."""
