"""What tests and benchmarks share: a fast clock, and Home Assistant wired to the simulator."""
