"""Writes the entity table of each page under docs/devices from the integration's own tables."""
