"""A UPS as the server knows it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import NamedTuple

from .pacing import Throttle

type Address = IPv4Address | IPv6Address
type Network = IPv4Network | IPv6Network


class Variable(NamedTuple):
    """A value in NUT's unit, and what it means."""

    value: str | float
    description: str


type Variables = Mapping[str, Variable]


@dataclass(eq=False, kw_only=True)
class Ups:
    """After a change of `names` or `clients`, give it to `Server.serve` again."""

    names: Sequence[str] = ()
    clients: Sequence[Network] = ()
    describe: Callable[[], str]
    read: Callable[[], Variables | None]
    """Returns the variables that are known, or None while the data is stale. It must not wait or ask a device."""
    amend: Callable[[Address, Variables | None], Variables | None] = lambda _client, variables: variables
    """Is given a client and the result of `read`, and returns what that client is told."""
    logins: list[Address] = field(default_factory=list, init=False)
    on_logins: list[Callable[[], None]] = field(default_factory=list, init=False)
    """Are called when `logins` has changed, but only every few seconds while it keeps changing."""

    def __post_init__(self) -> None:
        self._tell_soon = Throttle(self._tell)

    def admits(self, address: Address) -> bool:
        return any(address in network for network in self.clients)

    def is_called(self, name: str) -> bool:
        return name.lower() in map(str.lower, self.names)

    def logins_changed(self) -> None:
        if self.on_logins:
            self._tell_soon()

    def flush_logins(self) -> None:
        self._tell_soon.flush()

    def _tell(self) -> None:
        for listener in self.on_logins:
            listener()
