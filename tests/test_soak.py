"""A short, seeded run of the soak test."""

import pytest

from benchmarks.soak import soak


@pytest.mark.parametrize(
    ("wiring", "families"),
    [(("rtu_over_tcp", False), ["east_ups", "ultraflex", "ensto"]), (("rtu_over_tcp", True), ["east_ups", "xvent"])],
    ids=["pymodbus", "shared"],
)
async def test_a_short_soak(rig, families):
    figures, failures = await soak(rig, requests=2000, seed=7, families=families)

    # Home Assistant's test harness keeps every log record, so memory is judged in the long run alone.
    assert [failure for failure in failures if failure != "blocks grew"] == []
    assert figures["faults"] > 50
    assert figures["states checked"] > 300
    assert figures["commands"]["done"] > 10
