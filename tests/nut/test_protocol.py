"""Requests and their answers, byte for byte."""

import re
import shlex
from ipaddress import ip_address, ip_network

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.modbus_equipment.nut.protocol.conversation import Conversation
from custom_components.modbus_equipment.nut.protocol.ups import Ups, Variable
from custom_components.modbus_equipment.nut.protocol.wire import quote, split

NAS = ip_address("192.0.2.5")
VARIABLES = {
    "ups.status": Variable("OL CHRG", "Status"),
    "battery.runtime": Variable(3000.0, "Runtime (s)"),
    "input.L1-N.voltage": Variable(230.10000000000002, "Voltage (V)"),
}


def make_ups(*names, clients="192.0.2.0/24", variables=VARIABLES):
    return Ups(names=names, clients=[ip_network(clients)], describe=lambda: "Server room", read=lambda: variables)


def asker(*upses, address=NAS):
    session = Conversation(address, lambda: upses)
    return lambda request: session.answer(f"{request}\n".encode()).decode().removesuffix("\n")


@pytest.mark.parametrize(
    ("request_", "answer"),
    [
        ("GET VAR ups ups.status", 'VAR ups ups.status "OL CHRG"'),
        ("GET VAR qnapups battery.runtime", 'VAR qnapups battery.runtime "3000"'),
        ('get var "UPS"\t INPUT.l1-n.voltage\r\r', 'VAR UPS INPUT.l1-n.voltage "230.1"'),
        ("GET DESC ups battery.runtime", 'DESC ups battery.runtime "Runtime (s)"'),
        ("GET TYPE ups battery.runtime", "TYPE ups battery.runtime NUMBER"),
        ("GET TYPE ups ups.status", "TYPE ups ups.status STRING:200"),
        ("GET UPSDESC ups", 'UPSDESC ups "Server room"'),
        ("GET NUMLOGINS ups", "NUMLOGINS ups 0"),
        ("GET NUMATTACH ups", "NUMATTACH ups 0"),
        ("LIST UPS", 'BEGIN LIST UPS\nUPS ups "Server room"\nEND LIST UPS'),
        (
            "LIST VAR ups",
            'BEGIN LIST VAR ups\nVAR ups battery.runtime "3000"\nVAR ups input.L1-N.voltage "230.1"\n'
            'VAR ups ups.status "OL CHRG"\nEND LIST VAR ups',
        ),
        ("LIST CMD ups", "BEGIN LIST CMD ups\nEND LIST CMD ups"),
        ("LIST RW ups", "BEGIN LIST RW ups\nEND LIST RW ups"),
        ("LIST CLIENT ups", "BEGIN LIST CLIENT ups\nEND LIST CLIENT ups"),
        ("LIST ENUM ups ups.status", "BEGIN LIST ENUM ups ups.status\nEND LIST ENUM ups ups.status"),
        ("LIST RANGE ups ups.status", "BEGIN LIST RANGE ups ups.status\nEND LIST RANGE ups ups.status"),
        ("NETVER", "1.3"),
        ("PROTVER", "1.3"),
        ("HELP", "Commands: HELP VER NETVER PROTVER GET LIST USERNAME PASSWORD LOGIN LOGOUT"),
        ("LOGOUT", "OK Goodbye"),
        ("DETACH", "OK Goodbye"),
        ("ATTACH ups", "OK"),
        ("USERNAME Žofie", "OK"),
        ('PASSWORD two words, a # and half a "quote\\', "OK"),
        ("PASSWORD ", "OK"),
        ("STARTTLS", "ERR FEATURE-NOT-CONFIGURED"),
        ('SET VAR ups ups.status "OB LB"', "ERR ACCESS-DENIED"),
        ("INSTCMD ups load.off", "ERR ACCESS-DENIED"),
        ("FSD ups", "ERR ACCESS-DENIED"),
        ("PRIMARY ups", "ERR ACCESS-DENIED"),
        ("MASTER ups", "ERR ACCESS-DENIED"),
        ("GET VAR other ups.status", "ERR UNKNOWN-UPS"),
        ("LIST CMD other", "ERR UNKNOWN-UPS"),
        ("LOGIN other", "ERR UNKNOWN-UPS"),
        ("GET VAR ups battery.charge", "ERR VAR-NOT-SUPPORTED"),
        ("LIST ENUM ups battery.charge", "ERR VAR-NOT-SUPPORTED"),
        ("GET CMDDESC ups load.off", "ERR CMD-NOT-SUPPORTED"),
        ("GET", "ERR INVALID-ARGUMENT"),
        ("GET VAR ups", "ERR INVALID-ARGUMENT"),
        ("GET TRACKING", "ERR INVALID-ARGUMENT"),
        ("LIST VAR", "ERR INVALID-ARGUMENT"),
        ("LOGIN ups qnapups", "ERR INVALID-ARGUMENT"),
        ("VER now", "ERR INVALID-ARGUMENT"),
        ("REQ STATUS", "ERR UNKNOWN-COMMAND"),
        ("", "ERR UNKNOWN-COMMAND"),
    ],
)
def test_answer(request_, answer):
    assert asker(make_ups("ups", "qnapups"))(request_) == answer


def test_the_version_is_one_that_winnut_and_the_prometheus_exporter_can_take_apart():
    version = asker(make_ups("ups"))("VER")
    words = version.split(" ")
    assert (words[0], words[4]) == ("Network", "1.3")
    assert version.partition("upsd ")[2].rpartition(" -")[0] == "1.3"


def test_a_description_has_no_quote_inside():
    ups = make_ups("ups")
    ups.describe = lambda: '19" rack'
    assert asker(ups)("LIST UPS").splitlines()[1] == 'UPS ups "19\' rack"'


def test_stale_data_is_withheld_and_a_client_can_still_log_in():
    ask = asker(make_ups("ups", variables=None))
    assert {ask("GET VAR ups ups.status"), ask("LIST VAR ups"), ask("GET TYPE ups ups.status")} == {"ERR DATA-STALE"}
    assert ask("LOGIN ups") == "OK"


@pytest.mark.parametrize(
    ("key", "values", "texts"),
    [
        ("input.frequency", (50, 50.1, 49.96), ["50.0", "50.1", "50.0"]),
        ("output.L2.current", (0, -0.01, 7.5), ["0.0", "0.0", "7.5"]),
        ("battery.charge", (100, 99.4, -0.2), ["100", "99", "0"]),
        ("ups.realpower", (5400.000000000001, 1.2e6), ["5400", "1200000"]),
    ],
)
def test_a_variable_has_one_form_whatever_its_value(key, values, texts):
    for value, text in zip(values, texts, strict=True):
        ask = asker(make_ups("ups", variables={key: Variable(value, "")}))
        assert ask(f"GET VAR ups {key}") == ask("LIST VAR ups").splitlines()[1] == f'VAR ups {key} "{text}"'


def test_one_client_can_be_told_something_else():
    ups = make_ups("ups")
    ups.amend = lambda client, variables: {"ups.status": Variable("FSD OB LB", "")} if client == NAS else variables
    answers = [asker(ups, address=address)("GET VAR ups ups.status") for address in (NAS, NAS + 1)]
    assert answers == ['VAR ups ups.status "FSD OB LB"', 'VAR ups ups.status "OL CHRG"']


def test_logins_are_counted_over_all_names_and_once_for_a_connection():
    ups = make_ups("ups", "qnapups")
    synology, qnap = asker(ups), asker(ups, address=NAS + 1)
    assert [synology(request) for request in ("USERNAME a", "USERNAME b", "PASSWORD a", "PASSWORD b")] == [
        "OK",
        "ERR ALREADY-SET-USERNAME",
        "OK",
        "ERR ALREADY-SET-PASSWORD",
    ]
    assert [synology("LOGIN ups"), synology("LOGIN ups"), qnap("LOGIN qnapups")] == [
        "OK",
        "ERR ALREADY-LOGGED-IN",
        "OK",
    ]
    assert qnap("LIST CLIENT ups").splitlines()[1:-1] == ["CLIENT ups 192.0.2.5", "CLIENT ups 192.0.2.6"]
    synology("LOGOUT")
    assert qnap("GET NUMLOGINS ups") == "NUMLOGINS ups 1"


def test_a_login_without_a_name_is_for_the_only_ups_or_the_next_one_asked_about():
    first, second = make_ups("first"), make_ups("second")
    assert asker(first)("LOGIN") == "OK"
    ask = asker(first, second, address=NAS + 1)
    assert ask("LOGIN") == "OK"
    ask("GET VAR second ups.status")
    ask("GET VAR first ups.status")
    assert (first.logins, second.logins) == ([NAS], [NAS + 1])


def test_a_client_sees_only_the_upses_that_list_it():
    ask = asker(make_ups("ours"), make_ups("theirs", clients="198.51.100.0/24"))
    assert "theirs" not in ask("LIST UPS")
    assert {ask(f"{request} theirs") for request in ("LIST VAR", "LIST CLIENT", "LOGIN")} == {"ERR UNKNOWN-UPS"}


@pytest.mark.parametrize(
    ("value", "word"),
    [
        ('a"\nVAR ups ups.status "FSD', r'"a\" VAR ups ups.status \"FSD"'),
        ("C:\\ #1", r'"C:\\ \#1"'),
        ("Záložní zdroj\0 电", '"Zalozni zdroj? ?"'),
        ("x" * 201, f'"{"x" * 197}..."'),
        (0, '"0"'),
        (-0.0001, '"0"'),
        (-7.5, '"-7.5"'),
        (1_200_000.0, '"1200000"'),
    ],
)
def test_quoting(value, word):
    assert quote(value) == word


@given(st.text() | st.text('"\\#\r\n', min_size=150, max_size=300))
def test_any_text_is_one_word_on_one_line_that_fits_a_clients_buffer(text):
    name = "n" * 32
    line = asker(make_ups(name, variables={"ups.model": Variable(text, "")}))(f"GET VAR {name} ups.model")
    assert re.fullmatch(r"[ -~]{,510}", line)
    assert shlex.split(line)[:-1] == ["VAR", name, "ups.model"]


@given(st.lists(st.from_regex(r"([!-~]{1,8}( [!-~]{1,8})?)?", fullmatch=True), max_size=5))
def test_quoted_words_are_parsed_back(words):
    assert split(f"{' '.join(map(quote, words))}\r\n".encode()) == words


KEYWORDS = "GET LIST VAR DESC TYPE UPS CLIENT ENUM NUMLOGINS LOGIN LOGOUT PASSWORD SET FSD ups ups.status"
PIECES = st.sampled_from([*KEYWORDS.encode().split(), b'"', b"\\", b"\r"]) | st.binary(max_size=6)
ANSWER = re.compile(rb"(?!BEGIN)[ -~]+\n|BEGIN ([ -~]+)\n([ -~]+\n)*END \1\n")


@given(st.lists(st.lists(PIECES, max_size=5).map(b" ".join) | st.binary(max_size=80), max_size=20))
def test_any_request_gets_one_whole_answer_and_leaves_no_login_behind(requests):
    ups = make_ups("ups")
    session = Conversation(NAS, lambda: [ups])
    for request in requests:
        assert ANSWER.fullmatch(session.answer(request.replace(b"\n", b"") + b"\n"))
        assert len(ups.logins) <= 1
    session.end()
    assert ups.logins == []
