"""Marks that run a test on several transports."""

import pytest


def _on(*transports):
    wirings = [(transport, shared) for transport in transports for shared in (False, True)]
    names = [f"{transport}-{'shared' if shared else 'pymodbus'}" for transport, shared in wirings]
    return pytest.mark.parametrize("wiring", wirings, ids=names)


on_every_wiring = _on("tcp", "rtu_over_tcp", "serial")
on_rtu_wirings = _on("rtu_over_tcp", "serial")
on_network_wirings = _on("tcp", "rtu_over_tcp")
on_both_libraries = _on("rtu_over_tcp")
on_tcp_wirings = _on("tcp")
on_serial_wirings = _on("serial")
