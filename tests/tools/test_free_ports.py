"""The ports that the demo and the tests pick now, and listen on later."""

import socket
from pathlib import Path

from modbus_equipment_tools.instance import process


def test_the_system_cannot_hand_out_a_picked_port_meanwhile(socket_enabled):
    first, last = map(int, Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split())
    picked = {process.available_port(None) for _ in range(50)}
    # A machine may be set to hand out every port.
    assert first < 32768 or not picked & set(range(first, last + 1))


def test_a_busy_port_is_not_picked(socket_enabled, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = taken.getsockname()[1]
        monkeypatch.setattr(process, "_QUIET_PORTS", [busy])
        assert process.available_port(None) not in (0, busy)
