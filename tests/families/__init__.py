"""How each family behaves in Home Assistant."""
