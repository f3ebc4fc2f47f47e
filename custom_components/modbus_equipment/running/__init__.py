"""Running an entry: its line, its coordinator, its devices in the registry, what it stores, and its repairs."""
