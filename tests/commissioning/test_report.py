"""The report of a device that answers and is refused."""

import json
import re
from http import HTTPStatus

import pytest
from homeassistant.setup import async_setup_component

from modbus_equipment_tools.simulator import EastUps, Ensto, Replay, SocomecJbusUps, SocomecUps, Table, Xvent
from testbed.rig import DOMAIN, until
from tests.commissioning.flows import error_of
from tests.helpers import written

pytestmark = pytest.mark.enabled_entities_only

FLOWS = "/api/config/config_entries/flow"


def pinned(device, *where):
    device.pin(*where)
    return device


@pytest.fixture
async def admin(rig, hass, hass_client):
    await async_setup_component(hass, "config", {})
    hass.http.app.router.freeze = lambda: None  # as in a Home Assistant that has started
    return await hass_client()


async def refused(rig, admin, equipment, simulated):
    """Return the form that the frontend gets, and the link in it."""
    answers = rig.connection(await rig.serve(simulated))
    flow_id = (await (await admin.post(FLOWS, json={"handler": DOMAIN})).json())["flow_id"]
    await admin.post(f"{FLOWS}/{flow_id}", json={"equipment": equipment, "transport": rig.transport})
    form = await (await admin.post(f"{FLOWS}/{flow_id}", json=answers)).json()
    if form["type"] == "progress":
        await until(lambda: rig.hass.config_entries.flow.async_get(flow_id)["step_id"] != "search", within=60)
        form = await (await admin.get(f"{FLOWS}/{flow_id}")).json()
    link = re.search(r'href="(.*?)"', form["description_placeholders"].get("link_start", ""))
    return form, link and link[1]


@pytest.mark.parametrize(
    ("equipment", "make", "error"),
    [
        ("east_ups", lambda: pinned(EastUps(), Table.INPUT, 19, 2300), "implausible_frequency"),
        ("auto", lambda: Ensto(firmware=(1, 4), serial="ZQZQZQZQZ"), "old_firmware"),
        (
            "auto",
            lambda: pinned(SocomecUps(code=0x1234, serial="ZQZQZQZQ"), Table.HOLDING, 7, 0x1234),
            "unknown_device",
        ),
        ("auto", lambda: SocomecJbusUps(parallel=True, serial="ZQZQZQZQ"), None),
        ("xvent", EastUps, "wrong_device"),
    ],
)
async def test_it_is_private_and_replays_to_the_same_refusal(rig, admin, tmp_path, equipment, make, error):
    simulated = make()
    form, link = await refused(rig, admin, equipment, simulated)
    asked = simulated.request_count
    text = await (await admin.get(link)).text()
    report = json.loads(text)

    assert report["refusal"]["error"] == form["errors"]["base"] == (error or form["errors"]["base"])
    words = b"".join(word.to_bytes(2) for table in report["registers"].values() for word in table.values())
    assert not re.search(rb"[ZQ]{2}|127\.0\.0\.1", words + text.encode())
    assert (simulated.request_count, written(simulated)) == (asked, [])

    (file := tmp_path / "report.json").write_text(text)
    again = await rig.run_flow(equipment, rig.connection(await rig.serve(Replay.from_file(file))))
    assert error_of(again) == form["errors"]["base"]
    assert again["description_placeholders"].items() <= form["description_placeholders"].items()


async def test_only_an_administrator_gets_it_and_only_while_the_dialog_is_open(
    rig, admin, hass_client, hass_client_no_auth, hass_read_only_access_token, caplog
):
    form, link = await refused(rig, admin, "xvent", pinned(Xvent(), Table.INPUT, 0x7530, 99))
    assert "is refused: {'error': 'old_firmware', 'found': '99'" in caplog.text
    path, browser, guest = (
        link.partition("?")[0],
        await hass_client_no_auth(),
        await hass_client(hass_read_only_access_token),
    )

    download = await browser.get(link)
    assert download.headers["Content-Disposition"].startswith("attachment")
    assert (await download.json())["registers"]["input"] == {"0x7530": 99}
    assert [(await client.get(path)).status for client in (browser, guest)] == [HTTPStatus.UNAUTHORIZED] * 2
    await admin.delete(f"{FLOWS}/{form['flow_id']}")
    assert (await browser.get(link)).status == HTTPStatus.NOT_FOUND


async def test_silence_gives_none(rig, admin):
    form, link = await refused(rig, admin, "east_ups", {})
    assert (form["errors"], link) == ({"base": "no_reply"}, None)


async def test_a_long_form_points_to_its_error_from_each_screenful(rig, admin):
    ups, options = await rig.add(EastUps()), "/api/config/config_entries/options/flow"
    flow_id = (await (await admin.post(options, json={"handler": ups.entry.entry_id})).json())["flow_id"]
    for answers, field, pointer in (
        ({"low_runtime": 900, "advanced": {}}, "low_runtime", "see_above"),
        ({"advanced": {"timeout": "inf"}}, "advanced", "see_below"),
    ):
        answer = await admin.post(
            f"{options}/{flow_id}", json=answers, headers={"Origin": "http://homeassistant.local"}
        )
        errors = (await answer.json())["errors"]
        assert (errors.pop(field), list(errors.values())) == ("not_in_range", [pointer] * 2)
