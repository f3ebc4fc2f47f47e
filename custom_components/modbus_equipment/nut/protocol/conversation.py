"""What one client has said so far, and the answer to each of its requests."""

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from .ups import Address, Ups, Variable, Variables
from .wire import LONGEST_TEXT, in_one_form, quote, split

PROTOCOL_VERSION = "1.3"

# WinNUT wants "Network" first, and takes the fifth word for the version. The Prometheus exporter looks for "upsd … -".
_VERSION = f"Network UPS Tools upsd {PROTOCOL_VERSION} - Modbus Equipment"
_HELP = "Commands: HELP VER NETVER PROTVER GET LIST USERNAME PASSWORD LOGIN LOGOUT"


class _Cause(StrEnum):
    ACCESS_DENIED = "ACCESS-DENIED"
    ALREADY_LOGGED_IN = "ALREADY-LOGGED-IN"
    ALREADY_SET_PASSWORD = "ALREADY-SET-PASSWORD"
    ALREADY_SET_USERNAME = "ALREADY-SET-USERNAME"
    CMD_NOT_SUPPORTED = "CMD-NOT-SUPPORTED"
    DATA_STALE = "DATA-STALE"
    FEATURE_NOT_CONFIGURED = "FEATURE-NOT-CONFIGURED"
    INVALID_ARGUMENT = "INVALID-ARGUMENT"
    UNKNOWN_COMMAND = "UNKNOWN-COMMAND"
    UNKNOWN_UPS = "UNKNOWN-UPS"
    VAR_NOT_SUPPORTED = "VAR-NOT-SUPPORTED"


class _RefusedError(Exception):
    """Its argument is a _Cause."""


class _Login(NamedTuple):
    ups: Ups
    name: str


class Conversation:
    """A client sees only the UPSes that list its address."""

    def __init__(self, address: Address, served: Callable[[], Sequence[Ups]]) -> None:
        self.address = address
        self.has_logged_out = False
        self.owes_end_of_list = False
        """Whether the last request was for a list, and got an error in its place."""
        self._served = served
        self._credentials: set[str] = set()
        self._has_sent_login = False
        self._login: _Login | None = None

    @property
    def is_welcome(self) -> bool:
        """Whether the client is listed, and what it logged in to is still there for it."""
        if (login := self._login) is None:
            return bool(self._visible())
        return login.ups in self._visible() and login.ups.is_called(login.name)

    @property
    def is_logged_in(self) -> bool:
        return self._login is not None

    def answer(self, request: bytes) -> bytes:
        self.owes_end_of_list = False
        try:
            lines = self._run(split(request))
        except _RefusedError as cause:
            lines = [f"ERR {cause}"]
        return "".join(f"{line}\n" for line in lines).encode("ascii")

    def end(self) -> None:
        login, self._login = self._login, None
        if login is not None:
            login.ups.logins.remove(self.address)
            login.ups.logins_changed()

    def _run(self, words: list[str]) -> list[str]:
        match _with_keyword(words):
            case ["GET", *query]:
                return [self._get(_with_keyword(query))]
            case ["LIST", *query]:
                query = _with_keyword(query)
                self.owes_end_of_list = True
                rows = list(self._list(query))
                self.owes_end_of_list = False
                return [f"BEGIN LIST {' '.join(query)}", *rows, f"END LIST {' '.join(query)}"]
            case ["USERNAME" | "PASSWORD" as credential, *_]:
                if credential in self._credentials:
                    raise _RefusedError(_Cause[f"ALREADY_SET_{credential}"])
                self._credentials.add(credential)
                return ["OK"]
            case ["LOGIN" | "ATTACH", *names] if len(names) <= 1:
                self._log_in(*names)
                return ["OK"]
            case ["LOGOUT" | "DETACH"]:
                self.has_logged_out = True
                self.end()
                return ["OK Goodbye"]
            case ["VER"]:
                return [_VERSION]
            case ["NETVER" | "PROTVER"]:
                return [PROTOCOL_VERSION]
            case ["HELP"]:
                return [_HELP]
            case ["STARTTLS", *_]:
                raise _RefusedError(_Cause.FEATURE_NOT_CONFIGURED)
            case ["SET" | "INSTCMD" | "FSD" | "PRIMARY" | "MASTER", *_]:
                raise _RefusedError(_Cause.ACCESS_DENIED)
            case ["LOGIN" | "ATTACH" | "LOGOUT" | "DETACH" | "VER" | "NETVER" | "PROTVER" | "HELP", *_]:
                raise _RefusedError(_Cause.INVALID_ARGUMENT)
        raise _RefusedError(_Cause.UNKNOWN_COMMAND)

    def _get(self, query: list[str]) -> str:
        match query:
            case ["VAR", name, key]:
                answer = quote(in_one_form(key, self._variable(name, key).value))
            case ["DESC", name, key]:
                answer = quote(self._variable(name, key).description)
            case ["TYPE", name, key]:
                answer = f"STRING:{LONGEST_TEXT}" if isinstance(self._variable(name, key).value, str) else "NUMBER"
            case ["UPSDESC", name]:
                answer = _description(self._find(name))
            case ["NUMLOGINS" | "NUMATTACH", name]:
                answer = str(len(self._find(name).logins))
            case ["CMDDESC", name, _]:
                self._find(name)
                raise _RefusedError(_Cause.CMD_NOT_SUPPORTED)
            case _:
                raise _RefusedError(_Cause.INVALID_ARGUMENT)
        # Only words that were recognised come back, so a client cannot have text of its own echoed.
        return " ".join((*query, answer))

    def _list(self, query: list[str]) -> Iterable[str]:
        match query:
            case ["UPS"]:
                # Monitors read all that is listed, and would count a UPS once for each of its names.
                return (f"UPS {ups.names[0]} {_description(ups)}" for ups in self._visible())
            case ["VAR", name]:
                variables = sorted(self._variables(name).items())
                return (f"VAR {name} {key} {quote(in_one_form(key, value))}" for key, (value, _) in variables)
            case ["CLIENT", name]:
                return (f"CLIENT {name} {address}" for address in self._find(name).logins)
            case ["CMD" | "RW", name]:
                self._find(name)
            case ["ENUM" | "RANGE", name, key]:
                self._variable(name, key)
            case _:
                raise _RefusedError(_Cause.INVALID_ARGUMENT)
        return ()

    def _log_in(self, name: str | None = None) -> None:
        """WinNUT gives no name. Where that leaves a choice, the UPS that it next asks about is meant."""
        if self._has_sent_login:
            raise _RefusedError(_Cause.ALREADY_LOGGED_IN)
        if name is not None:
            self._attach(self._find(name), name)
        elif len(visible := self._visible()) == 1:
            self._attach(visible[0], visible[0].names[0])
        self._has_sent_login = True

    def _attach(self, ups: Ups, name: str) -> None:
        self._login = _Login(ups, name)
        ups.logins.append(self.address)
        ups.logins_changed()

    def _visible(self) -> list[Ups]:
        return [ups for ups in self._served() if ups.admits(self.address)]

    def _find(self, name: str) -> Ups:
        ups = next((ups for ups in self._visible() if ups.is_called(name)), None)
        if ups is None:
            raise _RefusedError(_Cause.UNKNOWN_UPS)
        if self._has_sent_login and self._login is None:
            self._attach(ups, name)
        return ups

    def _variables(self, name: str) -> Variables:
        ups = self._find(name)
        if (variables := ups.amend(self.address, ups.read())) is None:
            raise _RefusedError(_Cause.DATA_STALE)
        return variables

    def _variable(self, name: str, key: str) -> Variable:
        for known, variable in self._variables(name).items():
            if known.lower() == key.lower():
                return variable
        raise _RefusedError(_Cause.VAR_NOT_SUPPORTED)


def _description(ups: Ups) -> str:
    """The Prometheus exporter fails on an escaped quote, as in a UPS that is named after its 19" rack."""
    return quote(ups.describe().replace('"', "'"))


def _with_keyword(words: list[str]) -> list[str]:
    """Commands may come in any case, and names go back as they came."""
    return [word.upper() for word in words[:1]] + words[1:]
