"""Serves the UPS entries that ask for it to NUT clients."""
