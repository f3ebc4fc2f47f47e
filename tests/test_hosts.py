"""Hosts as people type them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.modbus_equipment.adding.hosts import parse_host
from custom_components.modbus_equipment.link.errors import ExplainedError


@pytest.mark.parametrize(
    ("typed", "port_field", "clean"),
    [
        (" Gateway.Local\N{NO-BREAK SPACE}", 502, ("gateway.local", 502)),
        ("gateway.local.", 502, ("gateway.local", 502)),
        ("192.0.2.7", 8899, ("192.0.2.7", 8899)),
        ("192.0.2.7:8899", 502, ("192.0.2.7", 8899)),
        ("192.0.2.7:8899", 8899, ("192.0.2.7", 8899)),
        ("TCP://192.0.2.7:502", 502, ("192.0.2.7", 502)),
        ("socket://ups_card:23/", 502, ("ups_card", 23)),
        ("http://gateway/", 502, ("gateway", 502)),
        ("https://gateway:8443/login.html?next=1", 4196, ("gateway", 4196)),
        ("2001:DB8:0::1", 502, ("2001:db8::1", 502)),
        ("[2001:db8::1]", 503, ("2001:db8::1", 503)),
        ("tcp://[2001:DB8:0::1]:8899", 502, ("2001:db8::1", 8899)),
        ("fe80::1%eth0", 502, ("fe80::1%eth0", 502)),
        ("[fe80::1%25eth0]:503", 502, ("fe80::1%eth0", 503)),
        ("küche.example", 502, ("xn--kche-0ra.example", 502)),
        *((typed, 502, ("gw.lan", 502)) for typed in ("http//gw.lan", "HTTP:/gw.lan/", "https;//gw.lan", "<gw.lan>,")),
        *(
            (typed, 502, ("192.0.2.7", 502))
            for typed in ("192.0.2.7.", "192.0.2.7/24", "http://192.0.2.7./", "'192.0.2.7'")
        ),
        ("192.0.2.7:8899.", 502, ("192.0.2.7", 8899)),
        ("modbus:8899", 502, ("modbus", 8899)),
        ("fd00::1/64", 502, ("fd00::1", 502)),
        ("\N{ZERO WIDTH SPACE}192.0.\N{SOFT HYPHEN}2.7\N{LEFT-TO-RIGHT MARK} ", 502, ("192.0.2.7", 502)),
        ("\N{ZERO WIDTH NO-BREAK SPACE}gw\N{FULLWIDTH COLON}\N{FULLWIDTH DIGIT TWO}3", 502, ("gw", 23)),
    ],
)
def test_gives_the_clean_form(typed, port_field, clean):
    assert parse_host(typed, port_field) == clean


@pytest.mark.parametrize(
    ("typed", "port_field", "error"),
    [
        *((typed, 502, "invalid_host") for typed in ("", " ", "my gateway", "a\nb", "[::1", "user@host", "-a", "a..b")),
        *(
            (typed, 502, "invalid_host")
            for typed in ("192.0.2", "192.000.002.010", "192.0.2.256", "192,0,2,7", "::1%a b")
        ),
        *((typed, 502, "invalid_port") for typed in ("host:0", "host:65536", "host:modbus", "host:502:1")),
        *(
            (typed, 502, "invalid_host")
            for typed in ("fd00:::1", "fd00::g", "fd00::1/200", "00:1a:2b:3c:4d:5e", "http//")
        ),
        *((typed, 502, "host_is_network") for typed in ("192.0.2.0/24", "192.0.2.0/255.255.255.0", "fd00::/64")),
        *((typed, 502, "invalid_scheme") for typed in ("udp://host", "htp//host")),
        ("host:503", 504, "two_ports"),
    ],
)
def test_names_the_cause(typed, port_field, error):
    with pytest.raises(ExplainedError) as caught:
        parse_host(typed, port_field)
    assert caught.value.key == error


@given(st.text() | st.text("abAB019.:[]/%@- "))
def test_any_text_gives_an_error_or_a_form_that_is_its_own_clean_form(typed):
    try:
        host, port = parse_host(typed)
    except ExplainedError:
        return
    assert parse_host(host, port) == (host, port)
