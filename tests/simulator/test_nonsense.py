"""Valid frames that cannot be true: filler, a stuck word, and exceptions to every read."""

import pytest

from modbus_equipment_tools.simulator import EastUps

from .harness import mbap, read, words
from .test_simulate_command import running  # noqa: F401 - a fixture

MODES = read(4, 45, 2)


@pytest.mark.parametrize(
    ("fault", "pdu", "reply"),
    [
        ("fill:", MODES, words(4, 0xFFFF, 0xFFFF)),
        ("fill:word=0,", MODES, words(4, 0, 0)),
        ("fill:word=0x1234,", read(2, 0, 24), bytes.fromhex("02 03 12 34 12")),
        ("stuck:table=input,address=45,word=0xFFFE,", MODES, words(4, 0xFFFE, 2)),
        ("exception:", MODES, bytes.fromhex("84 04")),
        ("exception:code=6,", MODES, bytes.fromhex("84 06")),
    ],
)
async def test_the_command_causes_and_ends_each_kind(running, fault, pdu, reply):  # noqa: F811
    async with running(f"east_ups --fault {fault}for=2") as (client, _):
        assert await client.ask(mbap(pdu), wait=3) == [mbap(reply)]
        assert await client.ask(mbap(MODES)) == [mbap(words(4, 3, 2))]


def test_filler_can_be_counted_in_reads():
    ups = EastUps()
    ups.fill(7, after=1, reads=2)
    assert [ups.handle(MODES) for _ in range(4)] == [words(4, 3, 2), words(4, 7, 7), words(4, 7, 7), words(4, 3, 2)]
