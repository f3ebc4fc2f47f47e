"""Tests of the simulator, with raw frames and values from the manuals."""
