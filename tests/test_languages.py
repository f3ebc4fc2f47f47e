"""Each language has what the English has, and shows in Home Assistant."""

import asyncio
import json
import re
import subprocess
from collections import Counter

import pytest

from custom_components.modbus_equipment.running.platforms import PLATFORM_OF
from modbus_equipment_tools.simulator import SocomecUps
from scripts.untranslated import LANGUAGES, TRANSLATIONS, load, main, mismatches
from tests.layouts import all_layouts

every_language = pytest.mark.parametrize("language", LANGUAGES)


def test_there_is_no_other_language():
    assert {path.stem for path in TRANSLATIONS.iterdir()} == {"en", *LANGUAGES}


@every_language
def test_keys_and_placeholders_are_those_of_the_english(language):
    assert list(mismatches(load("en"), load(language))) == []


@every_language
def test_no_sentence_is_left_in_english_and_no_key_that_an_owner_types_is_lost(language):
    english, texts = load("en"), load(language)
    assert [key for key, text in english.items() if text.endswith(".") and texts[key] == text] == []
    typed = re.compile(r"(?<![{\w])[a-z]+(?:_[a-z]+)+")
    assert [key for key, text in english.items() if set(typed.findall(text)) - set(typed.findall(texts[key]))] == []


@every_language
def test_no_text_has_what_hassfest_refuses(language):
    refused = re.compile(r"^\s|\s$|'{\w+}|{\w+}'|<[^>]+>|https?://")
    assert [key for key, text in load(language).items() if refused.search(text)] == []


@every_language
def test_no_device_has_two_entities_of_one_name(language):
    texts = load(language)
    for layout in all_layouts():
        names = Counter(
            (point.part, point.number, texts.get(f"entity.{PLATFORM_OF[type(point)]}.{point.key}.name"))
            for point in layout.points
        )
        assert [name for name, count in names.items() if count > 1] == []


@every_language
async def test_entities_and_alarms_are_named_in_the_owners_language(rig, language):
    rig.hass.config.language = language
    simulated, texts = SocomecUps(), load(language)
    ups = await rig.add(simulated)
    simulated.set_alarm(40, True, module=2)
    await asyncio.sleep(3)

    for key in ("on_battery", "shutdown_due"):
        assert ups.state(key).name.endswith(texts[f"entity.binary_sensor.{key}.name"])
    general_alarm = texts["entity.binary_sensor.general_alarm.name"]
    assert any(name.endswith(f"2: {general_alarm}") for name in ups.state("active_alarms").attributes["names"])


def test_the_script_lists_what_a_change_left_untranslated(tmp_path, capsys):
    def write(language, **texts):
        (tmp_path / f"{language}.json").write_text(json.dumps({"form": texts}))

    write("en", kept="Kept", reworded="Before", dropped="Dropped")
    for language in LANGUAGES:
        write(language, kept="a", reworded="b", dropped="c")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init", "-q"), ("add", "."), (*identity, "commit", "-qm", "Translate")):
        subprocess.run(["git", *command], cwd=tmp_path, check=True)
    assert main(tmp_path) == 0

    write("en", kept="Kept", reworded="After", new="New {number}")
    for language in ("cs", "de"):
        write(language, kept="a", reworded="B", new="d {number}")
    write("fi", kept="a", reworded="B", new="d {numero}")
    assert main(tmp_path) == 1
    assert capsys.readouterr().out.splitlines() == [
        "fi: form.new: other placeholders: 'New {number}'",
        "fr: form.new: missing: 'New {number}'",
        "fr: form.dropped: left over: ''",
        "fr: form.reworded: the English has changed: 'After'",
    ]
