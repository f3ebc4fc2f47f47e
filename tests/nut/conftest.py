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


@pytest.fixture
def serve(rig, port):
    """Add a simulated UPS with its NUT server on. Return the entry, and the bus that it is on."""

    async def serve(simulated, **options):
        bus = await rig.serve(simulated)
        device = await rig.add_unit(bus)
        await device.set_options(**{"nut_server": True, "nut_clients": ["127.0.0.0/30"], "nut_port": port} | options)
        return device, bus

    return serve
