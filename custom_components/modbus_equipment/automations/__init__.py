"""The triggers and the condition that `trigger.py` and `condition.py` offer."""
