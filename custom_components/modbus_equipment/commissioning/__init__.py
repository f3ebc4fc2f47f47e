"""Gets an entry going, and keeps it with its device: ports, identity, start and stop, moves and replacements."""
