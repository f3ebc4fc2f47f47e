"""A short, seeded run of the soak test."""

import pytest

from benchmarks.soak import soak


@pytest.mark.parametrize("wiring", [("rtu_over_tcp", False), ("rtu_over_tcp", True)], ids=["pymodbus", "shared"])
async def test_a_short_soak(rig):
    figures, failures = await soak(rig, requests=5000, seed=7)

    # Home Assistant's test harness keeps every log record, so memory is judged in the long run alone.
    assert [failure for failure in failures if failure != "blocks grew"] == []
    assert figures["faults"] > 200
    assert figures["states checked"] > 1000
    assert figures["commands"]["done"] > 20
