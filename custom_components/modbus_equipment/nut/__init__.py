"""Serves the UPSes and groups that ask for it to the clients of Network UPS Tools."""
