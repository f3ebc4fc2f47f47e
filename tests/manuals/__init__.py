"""Second readings of the manuals, checked against the running integration."""
