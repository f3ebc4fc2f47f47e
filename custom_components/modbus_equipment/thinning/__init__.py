"""Keeps the flicker of last digits out of sensor states, and so out of the recorder. No Home Assistant imports."""
