"""The NUT server."""
