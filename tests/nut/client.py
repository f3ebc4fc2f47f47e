"""A bare NUT client, which shares no code with the server."""

import asyncio
import shlex
from contextlib import suppress

from modbus_equipment_tools.instance.process import available_port

LOOPBACK = "127.0.0.1"
STALE = "ERR DATA-STALE"


def free_port():
    return available_port(None)


async def statuses(client, seconds):
    """Ask as upsmon does, but more often. Return the answers without repeats, and without the charger's words."""
    seen = []
    for _ in range(2 * seconds):
        status = (await client.get("ups.status")).replace(" DISCHRG", "").replace(" CHRG", "")
        seen += [status] if seen[-1:] != [status] else []
        await asyncio.sleep(0.5)
    return seen


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    @classmethod
    async def connect(cls, port, source=LOOPBACK):
        return cls(*await asyncio.open_connection(LOOPBACK, port, local_addr=(source, 0)))

    async def line(self):
        async with asyncio.timeout(5):
            return (await self.reader.readuntil()).decode("ascii").removesuffix("\n")

    async def ask(self, request, ending="\n"):
        """Return the answer, with all its lines if it is a list."""
        self.writer.write(f"{request}{ending}".encode())
        lines = [await self.line()]
        while lines[0].startswith("BEGIN ") and not lines[-1].startswith("END "):
            lines.append(await self.line())
        return "\n".join(lines)

    async def log_in(self, name="ups"):
        for request in ("USERNAME monuser", "PASSWORD secret", f"LOGIN {name}"):
            assert await self.ask(request) == "OK"

    async def get(self, variable, name="ups"):
        """Return the value, or else the error."""
        answer = await self.ask(f"GET VAR {name} {variable}")
        return answer if answer.startswith("ERR ") else shlex.split(answer)[3]

    async def variables(self, name="ups"):
        first, *rows = (await self.ask(f"LIST VAR {name}")).splitlines()
        assert first == f"BEGIN LIST VAR {name}"
        return dict(shlex.split(row)[2:] for row in rows[:-1])

    async def is_closed_on(self, within=0.1):
        """Whether the server hangs up without another byte."""
        try:
            async with asyncio.timeout(within):
                return await self.reader.read(1) == b""
        except TimeoutError:
            return False
        except ConnectionError:
            return True

    async def close(self):
        self.writer.transport.abort()
        with suppress(ConnectionError):
            await self.writer.wait_closed()
