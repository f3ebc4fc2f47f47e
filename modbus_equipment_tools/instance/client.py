"""A small client for Home Assistant's REST and websocket APIs."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import ClientSession, ClientWebSocketResponse

from .errors import RequestError

type Json = dict[str, Any]

_POLL_SECONDS = 0.1
_CONFIG_FLOWS = "/api/config/config_entries/flow"
_OPTIONS_FLOWS = "/api/config/config_entries/options/flow"


class Client:
    """Talks to one Home Assistant as one user. Whatever is refused raises RequestError."""

    def __init__(self, session: ClientSession, url: str, token: str) -> None:
        self._session = session
        self._url = url
        self._token = token

    async def request(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """Call the REST API, and return the answer: decoded if it is JSON, else its text."""
        headers = {"Authorization": f"Bearer {self._token}"}
        async with self._session.request(method, self._url + path, json=body, headers=headers) as response:
            if not response.ok:
                raise RequestError(f"{method} {path}: {await response.text()}", code=str(response.status))
            return await (response.json() if response.content_type == "application/json" else response.text())

    async def command(self, kind: str, /, **fields: Any) -> Any:
        """Send a websocket command, and return its result."""
        async with self._connect() as socket:
            return await _exchange(socket, kind, fields)

    @asynccontextmanager
    async def subscribe(self, kind: str, /, **fields: Any) -> AsyncIterator[AsyncIterator[Json]]:
        """Send a websocket command that subscribes, such as `subscribe_events`, and give its events."""
        async with self._connect() as socket:
            await _exchange(socket, kind, fields)
            yield (message.json()["event"] async for message in socket)

    async def states(self) -> dict[str, Json]:
        """Return every state object, by entity id."""
        return {state["entity_id"]: state for state in await self.request("GET", "/api/states")}

    async def state(self, entity_id: str) -> Json | None:
        """Return an entity's state object, or None if it has none."""
        try:
            state: Json = await self.request("GET", f"/api/states/{entity_id}")
        except RequestError as error:
            if error.code == "404":
                return None
            raise
        return state

    async def wait_for_state(self, entity_id: str, wanted: str | Callable[[str], bool], timeout: float = 30) -> Json:
        """Wait until an entity's state equals `wanted`, or satisfies it, and return the state object."""
        state = None
        try:
            async with asyncio.timeout(timeout):
                while True:
                    state = await self.state(entity_id)
                    if state and (wanted(state["state"]) if callable(wanted) else state["state"] == wanted):
                        return state
                    await asyncio.sleep(_POLL_SECONDS)
        except TimeoutError:
            found = repr(state["state"]) if state else "missing"
            raise TimeoutError(f"{entity_id} is {found} after {timeout} s, not {wanted!r}") from None

    async def entity_ids(self, entry_id: str) -> dict[str, str]:
        """Return the ids of a config entry's enabled entities, by the key that ends their unique id."""
        return {
            entity["unique_id"].partition("_")[2]: entity["entity_id"]
            for entity in await self.command("config/entity_registry/list")
            if entity["config_entry_id"] == entry_id and not entity["disabled_by"]
        }

    async def call_service(self, domain: str, service: str, /, **data: Any) -> None:
        """Perform an action, and wait until it is done."""
        await self.command("call_service", domain=domain, service=service, service_data=data)

    async def run_flow(self, domain: str, *answers: Mapping[str, Any]) -> Json:
        """Start a config flow, answer its forms in turn, and return the step at which it then stands.

        Progress steps are waited out.
        """
        return await self._answer(
            _CONFIG_FLOWS, await self.request("POST", _CONFIG_FLOWS, {"handler": domain}), answers
        )

    async def run_options_flow(self, entry_id: str, *answers: Mapping[str, Any]) -> Json:
        """Do as `run_flow` does, with an entry's options."""
        step = await self.request("POST", _OPTIONS_FLOWS, {"handler": entry_id})
        return await self._answer(_OPTIONS_FLOWS, step, answers)

    async def _answer(self, flows: str, step: Json, answers: tuple[Mapping[str, Any], ...]) -> Json:
        path = f"{flows}/{step['flow_id']}"
        async with self.subscribe("subscribe_events", event_type="data_entry_flow_progressed") as events:
            for answer in answers:
                if step["type"] not in {"form", "menu"}:
                    raise RequestError(f"The flow ended before it took {answer}: {step}", code=step["type"])
                step = await self.request("POST", path, answer)
                # Wait to be told, as the frontend does. Asking runs the flow, and would race Home Assistant's own run.
                while step["type"] == "progress":
                    if (await anext(events))["data"]["flow_id"] == step["flow_id"]:
                        step = await self.request("GET", path)
        return step

    @asynccontextmanager
    async def _connect(self) -> AsyncIterator[ClientWebSocketResponse]:
        # A connection for each use is cheap on loopback, and leaves nothing to mend after a restart.
        async with self._session.ws_connect(f"{self._url}/api/websocket", max_msg_size=0) as socket:
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": self._token})
            reply = await socket.receive_json()
            if reply["type"] != "auth_ok":
                raise RequestError(reply["message"], code=reply["type"])
            yield socket


async def _exchange(socket: ClientWebSocketResponse, kind: str, fields: Json) -> Any:
    await socket.send_json({**fields, "id": 1, "type": kind})
    reply = await socket.receive_json()
    if error := reply.get("error"):
        raise RequestError(error["message"], code=error["code"], translation_key=error.get("translation_key"))
    return reply.get("result")
