"""A short, seeded run of the soak test."""

from benchmarks.soak import soak


async def test_a_short_soak(rig):
    figures, failures = await soak(rig, requests=1500, seed=7, families=["east_ups", "ultraflex"])

    # Home Assistant's test harness keeps every log record, so memory is judged in the long run alone.
    assert [failure for failure in failures if failure != "blocks grew"] == []
    assert figures["faults"] > 50
    assert figures["states checked"] > 300
    assert figures["commands"]["done"] > 10
