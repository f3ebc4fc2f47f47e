"""An instance, from an empty folder to running, and back."""

import asyncio
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import ClientError, ClientSession

from .client import Client
from .config_folder import HOST, Configuration, Files, add_configuration, add_files, lay_config_folder
from .environment import NEWEST_VERSION, async_ensure_environment
from .errors import InstanceError, RequestError
from .owner import Owner, create_owner, publish_login_page
from .process import Process, available_port
from .sources import INTEGRATION

_START_SECONDS = 300
_POLL_SECONDS = 0.2
_RESTART_STATUS = 100


@dataclass(frozen=True)
class Instance:
    """A running Home Assistant."""

    url: str
    config_folder: Path
    owner: Owner
    client: Client
    _login_page: str
    _process: Process

    @property
    def pid(self) -> int:
        return self._process.pid

    def login_url(self, path: str = "/") -> str:
        """Return a link that signs its visitor in as the owner, then opens `path`."""
        fragment = path.removeprefix("/")
        return f"{self.url}{self._login_page}#{fragment}".removesuffix("#")

    def log(self) -> str:
        """Return all that Home Assistant has logged, over every restart."""
        return self._process.log()

    async def restart(self) -> None:
        """Stop, then start again with the same folder, port and owner."""
        await self._process.stop()
        await self._process.start()
        await _wait_until_running(self._process, self.client)

    async def wait(self) -> bool:
        """Wait for Home Assistant to exit by itself, and tell whether it asks for a restart."""
        if (status := await self._process.wait()) not in (0, _RESTART_STATUS):
            raise InstanceError(f"Home Assistant ended with status {status}")
        return status == _RESTART_STATUS


@asynccontextmanager
async def run_home_assistant(
    version: str = NEWEST_VERSION,
    *,
    port: int | None = None,
    configuration: Configuration | None = None,
    files: Files | None = None,
    integration: Path = INTEGRATION,
) -> AsyncIterator[Instance]:
    """Run a new Home Assistant on loopback, onboarded and fully started. On exit, stop it and remove its folder.

    `configuration` is merged into configuration.yaml. `files` maps paths in the configuration folder to their
    text, or to a file or folder to copy there.
    """
    available_port(port)  # a busy port should not be news after minutes of installing
    environment = await async_ensure_environment(version, integration)
    port = available_port(port)
    url = f"http://{HOST}:{port}"

    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="modbus-equipment-")))
        lay_config_folder(folder, environment, port=port, integration=integration)
        add_configuration(folder, configuration or {})
        add_files(folder, files or {})

        process = Process(environment, folder, port)
        await process.start()
        stack.push_async_callback(process.stop)
        session = await stack.enter_async_context(ClientSession())

        async def is_onboarding() -> bool:
            async with session.get(f"{url}/api/onboarding") as response:
                return response.ok

        await _wait_until(process, is_onboarding)
        owner = await create_owner(session, url)
        client = Client(session, url, owner.token)
        await _wait_until_running(process, client)
        yield Instance(url, folder, owner, client, publish_login_page(folder, owner), process)


async def _wait_until_running(process: Process, client: Client) -> None:
    async def is_running() -> bool:
        return bool((await client.request("GET", "/api/config"))["state"] == "RUNNING")

    await _wait_until(process, is_running)


async def _wait_until(process: Process, is_ready: Callable[[], Awaitable[bool]]) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_START_SECONDS):
            # Recovery mode runs, but without the configuration and the integration.
            while process.running and "activating recovery mode" not in process.log().lower():
                with suppress(ClientError, RequestError):
                    if await is_ready():
                        return
                await asyncio.sleep(_POLL_SECONDS)
    failure = InstanceError(f"Home Assistant did not start: {_likely_cause(process.log())}")
    failure.add_note(process.log())
    raise failure


def _likely_cause(log: str) -> str:
    """Return the first logged error, or else the last line, which is where a traceback names its exception."""
    if error := re.search(r" (?:ERROR|CRITICAL) \(.*?\) (.+)", log):
        return error[1]
    return log.strip().rpartition("\n")[2] or "it logged nothing"
