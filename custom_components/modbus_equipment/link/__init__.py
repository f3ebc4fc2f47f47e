"""The wire: transports, and one Line for each port or gateway. Knows nothing of Home Assistant."""
