"""Tests of the `scan` and `read` commands, and of the entity tables."""
