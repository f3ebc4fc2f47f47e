"""The blueprints, run against the integration and the simulator."""
