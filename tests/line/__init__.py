"""Each kind of trouble on a line, and our defence against it."""
