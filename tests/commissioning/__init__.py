"""Setting up on real lines, and staying set up."""
