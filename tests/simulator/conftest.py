"""Fixtures for the tests that reach a bus through sockets."""

import pytest

from modbus_equipment_tools.simulator import Bus

from .harness import Client, Plain, Timeline


@pytest.fixture
async def timeline(monkeypatch, socket_enabled):
    with monkeypatch.context() as patches:
        yield Timeline(patches)


@pytest.fixture
async def plain_bus(timeline):
    async with Bus({1: Plain(), 2: Plain()}) as bus:
        yield bus


@pytest.fixture
def dial(timeline):
    clients = []

    def connect(port):
        clients.append(Client(port, timeline))
        return clients[-1]

    yield connect
    for client in clients:
        client.socket.close()
