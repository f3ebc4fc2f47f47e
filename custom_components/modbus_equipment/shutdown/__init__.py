"""When to shut down: the rule, which knows nothing of Home Assistant, and what feeds it and shows its verdict."""
