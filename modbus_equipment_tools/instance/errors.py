"""What can go wrong with an instance."""


class InstanceError(Exception):
    """Home Assistant could not be installed or started. The message is one line; a note may hold the whole log."""


class PortError(InstanceError):
    """The port that was asked for cannot be used."""


class RequestError(InstanceError):
    """Home Assistant refused a request."""

    def __init__(self, message: str, *, code: str, translation_key: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.translation_key = translation_key
