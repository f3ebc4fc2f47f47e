"""What can go wrong on the wire."""

ILLEGAL_REQUEST_CODES = frozenset({0x01, 0x02, 0x03})
GATEWAY_CODES = frozenset({0x0A, 0x0B})


class ExplainedError(Exception):
    """An error with a message for the user: `key` names it in the translations."""

    def __init__(self, key: str, **placeholders: object) -> None:
        super().__init__(key, placeholders)
        self.key = key
        self.placeholders = {name: str(value) for name, value in placeholders.items()}


class LinkError(ExplainedError):
    """A request got no usable answer."""


class ConnectError(LinkError):
    """The socket or port cannot be opened, so nothing was sent."""


class NoReplyError(LinkError):
    """The request went out, and nothing came back."""

    def __init__(self) -> None:
        super().__init__("no_reply")


class HungUpError(NoReplyError):
    """A new socket was closed on us without a reply, as by a gateway whose only one is taken."""

    def __init__(self) -> None:
        super().__init__()
        self.key = "hung_up"


class GarbledError(LinkError):
    """What came back was not the answer to this request."""

    def __init__(self) -> None:
        super().__init__("garbled")


class EchoError(LinkError):
    """The adapter hands our own requests back, which would pass for acknowledgements."""

    def __init__(self) -> None:
        super().__init__("echo")


class RefusedError(LinkError):
    """The device, or a gateway for it, answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__("gateway_no_reply" if code in GATEWAY_CODES else "refused", code=f"{code:02X}")
        self.code = code

    @property
    def is_final(self) -> bool:
        """Whether the device objects to the request itself, so that asking again cannot help."""
        return self.code in ILLEGAL_REQUEST_CODES

    @property
    def from_gateway(self) -> bool:
        return self.code in GATEWAY_CODES
