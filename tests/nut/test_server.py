"""Who may connect, and what a connection may cost."""

import asyncio
import errno
import random
import socket
from ipaddress import ip_network
from unittest.mock import patch

import pytest

from custom_components.modbus_equipment.nut.protocol.server import Server, hosts_for
from custom_components.modbus_equipment.nut.protocol.ups import Ups, Variable
from testbed.rig import until
from tests.helpers import log_lines


class CountingUps(Ups):
    def __init__(self, name="ups", clients="127.0.0.0/30"):
        super().__init__(names=[name], clients=[ip_network(clients)], describe=str, read=self._count)
        self.reads = 0

    def _count(self):
        self.reads += 1
        return {"ups.status": Variable("OL", "")} | {f"filler.{n}": Variable("x" * 200, "") for n in range(20)}


@pytest.fixture
def ups():
    return CountingUps()


@pytest.fixture
async def server(fast_clock, port, ups):
    server = Server(port)
    await server.serve([ups])
    yield server
    await server.serve([])


@pytest.mark.parametrize(
    ("clients", "hosts"),
    [
        ("127.0.0.1 127.8.0.0/16", {"127.0.0.1"}),
        ("::1", {"::1"}),
        ("127.0.0.1 192.0.2.5 127.0.0.2", {"0.0.0.0"}),
        ("126.0.0.0/7", {"0.0.0.0"}),
        ("127.0.0.1 2001:db8::/32", {"127.0.0.1", "::"}),
        ("", set()),
    ],
)
def test_it_listens_no_wider_than_its_clients_need(clients, hosts):
    assert set(hosts_for(map(ip_network, clients.split())).values()) == hosts


async def test_an_unlisted_address_is_closed_on_unheard_and_logged_once(server, ups, connect, caplog):
    for _ in range(3):
        stranger = await connect("127.0.0.9")
        stranger.writer.write(b"GET VAR ups ups.status\n")
        assert await stranger.is_closed_on()
    assert ups.reads == 0
    assert log_lines(caplog) == [
        f"Refused 127.0.0.9 on port {server.port}: it is not among the NUT clients in the options"
    ]


async def test_many_unlisted_addresses_do_not_fill_the_log(server, connect, caplog):
    for host in range(10, 40):
        assert await (await connect(f"127.0.0.{host}")).is_closed_on()
    assert len(log_lines(caplog)) == 16


async def test_winnut_with_its_idle_socket_and_two_carriage_returns(server, ups, connect):
    await connect()
    client = await connect()
    answers = [await client.ask(request, "\r\r\n") for request in ("USERNAME a", "PASSWORD b", "LOGIN", "NETVER")]
    assert answers == ["OK", "OK", "OK", "1.3"]
    assert len(ups.logins) == 1
    assert await client.ask("LOGOUT", "\r\r\n") == "OK Goodbye"
    assert await client.is_closed_on()
    assert ups.logins == []


async def test_requests_may_come_in_pieces_or_together_and_before_a_half_close(server, connect):
    client = await connect()
    for piece in (b"NET", b"VER", b"\nGET NUMLOGINS ups\nGET VAR ups ups.status\nHEL"):
        client.writer.write(piece)
        await asyncio.sleep(1)
    client.writer.write_eof()
    assert await client.reader.read() == b'1.3\nNUMLOGINS ups 0\nVAR ups ups.status "OL"\n'


@pytest.mark.parametrize("ending", [b"\n", b""])
async def test_a_line_over_1024_bytes_ends_the_connection(server, connect, ending):
    client = await connect()
    assert await client.ask("PASSWORD ".ljust(1024, "x")) == "OK"
    client.writer.write(b"x" * 1025 + ending)
    assert await client.is_closed_on()


async def test_ten_minutes_without_a_whole_request_end_the_connection_and_its_login(server, ups, connect):
    client = await connect()
    await client.log_in()
    await asyncio.sleep(590)
    assert await client.get("ups.status") == "OL"
    for _ in range(5):
        client.writer.write(b"x")
        assert not await client.is_closed_on(within=119)
    assert await client.is_closed_on(within=6)
    assert ups.logins == []


async def test_an_address_has_128_connections_and_two_cannot_lock_out_a_third(server, ups, connect):
    first = [await connect() for _ in range(128)]
    assert await (await connect()).is_closed_on()
    second = [await connect("127.0.0.2") for _ in range(128)]
    await first[-1].log_in()

    for _ in range(2):
        assert await (await connect("127.0.0.3")).get("ups.status") == "OL"

    assert [await client.is_closed_on() for client in (*first[-2:], second[-1])] == [True, False, True]
    assert await (await connect("127.0.0.2")).is_closed_on()
    assert [await client.get("ups.status") for client in (first[0], second[0])] == ["OL", "OL"]


async def test_nobody_loses_its_only_connection_on_a_full_port(server, ups, connect):
    ups.clients = [ip_network("127.0.0.0/16")]
    clients = [await connect(f"127.0.1.{host}") for host in range(256)]
    assert await (await connect()).is_closed_on()
    assert {await client.ask("NETVER") for client in clients} == {"1.3"}


async def test_telegraf_is_freed_from_a_stale_list_and_nobody_else_is_closed_on(server, ups, connect):
    ups.read = lambda: None
    winnuts_spare, telegraf, logged_in, asks_on = [await connect() for _ in range(4)]
    await logged_in.log_in()
    for client in (telegraf, logged_in, asks_on):
        assert await client.ask("LIST VAR ups") == "ERR DATA-STALE"
    assert await asks_on.get("ups.status") == "ERR DATA-STALE"

    assert await telegraf.is_closed_on(within=6)
    await asyncio.sleep(120)
    assert [await client.ask("NETVER") for client in (winnuts_spare, logged_in, asks_on)] == ["1.3"] * 3


async def test_a_client_that_never_reads_is_no_longer_answered_and_then_dropped(server, ups, connect):
    deaf, other = await connect(), await connect()
    await deaf.log_in()
    deaf.writer.transport.pause_reading()
    deaf.writer.write(b"LIST VAR ups\n" * 20_000)
    await asyncio.sleep(60)
    answered = ups.reads
    await asyncio.sleep(60)

    # What was answered lies in the kernel's buffers, which hold a few megabytes.
    assert ups.reads == answered < 4000
    assert await other.get("ups.status") == "OL"
    await until(lambda: not ups.logins, within=600)


@pytest.mark.parametrize("connections", [1, 127])
async def test_an_address_gets_200_answers_a_second_and_holds_up_nobody(server, ups, connect, connections):
    neighbour, other = await connect(), await connect("127.0.0.2")
    for flood in [await connect() for _ in range(connections)]:
        flood.writer.write(b"GET VAR ups ups.status\n" * 2000)
    await asyncio.sleep(2.5)
    assert ups.reads == 3 * 200
    assert await other.get("ups.status") == "OL"
    assert ups.reads == 3 * 200 + 1
    # An upsmon may share its address with the flood.
    async with asyncio.timeout(1):
        assert await neighbour.get("ups.status") == "OL"


async def test_a_new_connection_brings_no_new_allowance(server, ups, connect):
    loop = asyncio.get_running_loop()
    began = loop.time()
    for _ in range(5):
        client = await connect()
        for _ in range(100):
            await client.ask("NETVER")
        await client.close()
    assert loop.time() - began == pytest.approx(2, abs=0.5)


async def test_many_busy_addresses_get_one_answer_for_each_pass_of_the_loop(server, ups, connect):
    ups.clients = [ip_network("127.0.0.0/24")]
    for flood in [await connect(f"127.0.0.{host}") for host in range(1, 21)]:
        flood.writer.write(b"GET VAR ups ups.status\n" * 5)
    while (before := ups.reads) < 100:
        await asyncio.sleep(0)
        assert ups.reads <= before + 1


async def test_a_flood_of_logins_is_told_every_two_seconds_and_ends_on_the_truth(server, ups, connect):
    told = []
    ups.on_logins.append(lambda: told.append(len(ups.logins)))
    for _ in range(300):
        client = await connect()
        assert [await client.ask("LOGIN ups"), await client.ask("LOGOUT")] == ["OK", "OK Goodbye"]
    await (await connect()).log_in()
    await asyncio.sleep(2)
    assert (told[:10], told[-1]) == ([1, 0] * 5, 1)
    assert len(told) <= 13


async def test_random_bytes_get_errors_and_no_line_in_the_log(server, connect, caplog):
    noisy = await connect()
    noisy.writer.write(random.Random(1).randbytes(100_000))
    assert await noisy.line() == "ERR UNKNOWN-COMMAND"
    await asyncio.sleep(5)
    assert await (await connect()).get("ups.status") == "OL"
    assert log_lines(caplog) == []


async def test_the_kernel_is_asked_to_notice_a_host_that_has_vanished(server, connect):
    with patch.object(socket.socket, "setsockopt") as set_option:
        await (await connect()).log_in()
    set_option.assert_any_call(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)


async def test_a_change_ends_only_the_connections_that_it_concerns(server, ups, connect):
    ups.names, other = ["ups", "qnapups"], CountingUps("other")
    await server.serve([ups, other])
    stays, renamed, unlisted, removed = [await connect(f"127.0.0.{host}") for host in (1, 1, 2, 1)]
    for client, name in ((stays, "ups"), (renamed, "qnapups"), (unlisted, "ups"), (removed, "other")):
        await client.log_in(name)

    ups.names, ups.clients = ["ups"], [ip_network("127.0.0.1")]
    await server.serve([ups])

    assert [await client.is_closed_on() for client in (stays, renamed, unlisted, removed)] == [False, True, True, True]
    assert (len(ups.logins), other.logins) == (1, [])


async def test_local_clients_are_served_while_a_wider_address_cannot_be_had(server, ups, connect):
    start_server = asyncio.start_server

    async def only_on_loopback(accept, host, port, **settings):
        if host != "127.0.0.1":
            raise OSError(errno.EADDRINUSE, host)
        return await start_server(accept, host, port, **settings)

    client = await connect()
    ups.clients = [*ups.clients, ip_network("192.0.2.5")]
    with patch("asyncio.start_server", only_on_loopback), pytest.raises(OSError, match=r"0\.0\.0\.0"):
        await server.serve([ups])
    assert [await each.get("ups.status") for each in (client, await connect())] == ["OL", "OL"]


async def test_with_nothing_to_serve_it_hangs_up_and_frees_the_port(server, connect):
    client = await connect()
    await client.log_in()
    await server.serve([])
    assert await client.is_closed_on()
    with pytest.raises(ConnectionRefusedError):
        await connect()
