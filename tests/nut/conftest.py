"""Fixtures: a free port, and clients of it."""

import pytest

from tests.nut.client import LOOPBACK, Client, free_port


@pytest.fixture
def port(socket_enabled):
    return free_port()


@pytest.fixture
async def connect(port):
    clients = []

    async def connect(source=LOOPBACK, port=port):
        clients.append(await Client.connect(port, source))
        return clients[-1]

    yield connect
    for client in clients:
        await client.close()
