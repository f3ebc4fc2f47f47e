"""What can go wrong with an instance."""


class InstanceError(Exception):
    """Home Assistant could not be installed or started."""


class RequestError(InstanceError):
    """Home Assistant refused a request."""

    def __init__(self, message: str, *, code: str, translation_key: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.translation_key = translation_key
