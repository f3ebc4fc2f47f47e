"""What holds for the whole manual. Each example is run beside the tests of its subject."""

import ast
import re
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml
from homeassistant.components import mqtt_statestream
from homeassistant.helpers.entityfilter import convert_include_exclude_filter

from custom_components import modbus_equipment
from modbus_equipment_tools.simulator import EastUps, SocomecUps, Xvent
from tests.pages import ROOT, code_blocks, example, page, without_code_blocks

README = ROOT / "README.md"
INTEGRATION = Path(modbus_equipment.__file__).parent
PAGES = {path: path.read_text(encoding="utf-8") for path in (README, *sorted((ROOT / "docs").rglob("*.md")))}
ON_GITHUB = re.compile(r"https://github\.com/modbus-equipment/modbus-equipment/(?:blob|tree)/main/([\w./#-]+)")

# The words of the architecture that mean nothing to an owner. A heater's frequency sweep is its maker's term.
PRIVATE_WORDS = re.compile(
    r"\b(?:filler|sentinel|tier|tracker|tall(?:y|ie)|(?<!frequency )sweep|backlog|stray|layout|hole|dummy read|primer"
    r"|(?<!set )(?<!dew )point|verdict|vote|thinn(?:ed|ing))s?\b",
    re.IGNORECASE,
)


def links(text):
    return re.findall(r'(?:\]\(|src=")([^)"]+)', without_code_blocks(text))


def linked_files(path, text):
    return {(path.parent / link.partition("#")[0]).resolve() for link in links(text)}


def anchors(path):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", without_code_blocks(path.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(start, link):
    name, _, anchor = unquote(link).partition("#")
    target = start.parent / name if name else start
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_and_anchor_resolves():
    found = [
        (path, link)
        for path in (*PAGES, ROOT / "benchmarks" / "README.md")
        for link in links(path.read_text(encoding="utf-8"))
        if "://" not in link
    ]
    assert len(found) > 100
    assert [f"{path.name}: {link}" for path, link in found if not leads_somewhere(path, link)] == []


def test_every_link_into_the_repository_resolves():
    sources = [path for folder in (INTEGRATION, ROOT / ".github") for path in folder.rglob("*")]
    texts = [path.read_text(encoding="utf-8") for path in sources if path.suffix in {".py", ".json", ".yaml", ".yml"}]
    found = {link for text in (*texts, *PAGES.values()) for link in ON_GITHUB.findall(text)}
    assert "docs/troubleshooting.md" in found
    assert [link for link in found if not leads_somewhere(README, link)] == []


def test_the_readme_leads_to_every_page():
    assert PAGES.keys() - linked_files(README, PAGES[README]) == {README}


def test_owners_pages_use_none_of_our_private_words():
    for_contributors = linked_files(README, PAGES[README].partition("| For contributors")[2])
    assert PRIVATE_WORDS.search(page("architecture.md"))
    assert [
        f"{path.name}: {word}"
        for path in PAGES.keys() - for_contributors
        for word in PRIVATE_WORDS.findall(re.sub(r"`[^`]*`", "", without_code_blocks(PAGES[path])))
    ] == []


def examples_that_tests_load():
    for path in (ROOT / "tests").rglob("test_*.py"):
        if "from tests.pages import" not in (source := path.read_text(encoding="utf-8")):
            continue
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(func=ast.Name(id="example"), args=[ast.Constant(value=name), ast.Constant(value=phrase)]):
                    yield ROOT / "docs" / name, example(name, phrase)


def test_every_yaml_example_is_loaded_by_a_test():
    blocks = [(path, language, code) for path, text in PAGES.items() for language, code in code_blocks(text)]
    assert {language for _, language, _ in blocks} <= {"yaml", "sh", "console", "python", "text"}
    assert {(path, code) for path, language, code in blocks if language == "yaml"} == set(examples_that_tests_load())


@pytest.mark.parametrize("kind", ["services", "triggers", "conditions"])
def test_every_action_trigger_and_condition_is_described(kind):
    names = [name for name in yaml.safe_load((INTEGRATION / f"{kind}.yaml").read_bytes()) if name[0] != "."]
    rows = "".join(line.split("|")[1] for line in page("automations.md").splitlines() if line.startswith("| `"))
    assert [name for name in names if not re.search(rf"[`.]{name}`", rows)] == []


@pytest.mark.enabled_entities_only
@pytest.mark.parametrize(("family", "is_exported"), [(EastUps, True), (SocomecUps, True), (Xvent, False)])
async def test_the_export_of_a_site_takes_its_upses(rig, family, is_exported):
    config = mqtt_statestream.CONFIG_SCHEMA(yaml.safe_load(example("setup.md", "mqtt_statestream")))
    passes = convert_include_exclude_filter(config["mqtt_statestream"])
    assert passes((await rig.add(family())).entity_id("problem")) is is_exported
