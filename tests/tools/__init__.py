"""Tests of `scan` and `read`, and of what the manual takes from the code."""
