"""When to shut down, and the triggers."""
