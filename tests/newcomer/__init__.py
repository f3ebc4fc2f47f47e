"""A family that exists only here, to show that a module and a simulator are all it takes."""
