"""Points, decoding, the read planner and the polled image. Knows nothing of Home Assistant."""
