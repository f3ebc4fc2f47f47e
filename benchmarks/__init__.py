"""Benchmarks and the soak test. Each module is a command."""
