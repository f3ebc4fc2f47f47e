"""What the release workflow waits for and builds."""

import json
from pathlib import Path

import yaml

ROOT = Path(__file__).parent.parent
ON = True  # as YAML 1.1 reads that key


def test_a_release_waits_for_every_check_and_builds_no_archive_that_hacs_would_ignore():
    text = (ROOT / ".github/workflows/release.yml").read_text(encoding="utf-8")
    jobs = yaml.safe_load(text)["jobs"]
    awaited = [ROOT / jobs[name]["uses"] for name in jobs["release"]["needs"]]

    assert {path.stem for path in awaited} == {"tests", "hassfest", "hacs"}
    assert all("workflow_call" in yaml.safe_load(path.read_bytes())[ON] for path in awaited)
    assert (".zip" in text) == json.loads((ROOT / "hacs.json").read_bytes()).get("zip_release", False)
