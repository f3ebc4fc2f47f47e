"""The configuration folder of a new instance."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .environment import Environment

HOST = "127.0.0.1"

type Configuration = str | Mapping[str, Any]
type Files = Mapping[str, str | Path]

# No default_config, which would bring discovery and the integrations that call the internet.
_CONFIGURATION = """\
homeassistant:
  name: Modbus Equipment
  unit_system: metric
  time_zone: UTC
  country: FI
  currency: EUR
  packages: !include_dir_named packages

energy:
history:
logbook:
system_health:

# These complain at every start on a machine without the camera libraries.
logger:
  logs:
    haffmpeg: critical
    homeassistant.components.camera.img_util: critical

automation: !include automations.yaml
script: !include scripts.yaml
scene: !include scenes.yaml
"""

# The Marketplace fetches its catalogue at start unless its entry is disabled.
_DISABLED_MARKETPLACE = {
    "entry_id": "marketplace",
    "domain": "marketplace",
    "title": "Marketplace",
    "version": 1,
    "source": "system",
    "data": {},
    "disabled_by": "user",
}


def lay_config_folder(folder: Path, environment: Environment, *, port: int, integration: Path) -> None:
    """Fill a folder for an instance on loopback, with the integration copied in as HACS would."""
    add_files(
        folder,
        {
            "configuration.yaml": _CONFIGURATION,
            "automations.yaml": "[]\n",
            "scripts.yaml": "{}\n",
            "scenes.yaml": "[]\n",
            f"custom_components/{integration.name}": integration,
        },
    )
    (folder / "packages").mkdir()
    (folder / "www").mkdir()  # served as /local only if it exists at start

    # `http:` in YAML is only a trial, reverted to all interfaces after five minutes.
    # Every supported release migrates the first version of a store, so that is the one to write.
    _store(folder, "http", 1, {"server_host": [HOST], "server_port": port})
    _store(folder, "core.network", 1, {"configured_adapters": ["lo", "lo0"]})
    # Done for real, the core_config step would add weather, radio and speech services.
    _store(folder, "onboarding", 4, {"done": ["core_config", "analytics", "integration"]})
    if (environment.core / "components" / "marketplace").is_dir():
        _store(folder, "core.config_entries", 1, {"entries": [_DISABLED_MARKETPLACE]})


def add_configuration(folder: Path, configuration: Configuration) -> None:
    """Add YAML text, or its equivalent as a mapping, as a package that is merged into configuration.yaml."""
    text = configuration if isinstance(configuration, str) else json.dumps(dict(configuration), ensure_ascii=False)
    add_files(folder, {"packages/extra.yaml": text})


def add_files(folder: Path, files: Files) -> None:
    """Add files by relative path: a string is the file's text, a Path is a file or folder to copy."""
    for name, content in files.items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            target.write_text(content, encoding="utf-8")
        elif content.is_dir():
            shutil.copytree(content, target, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
        else:
            shutil.copyfile(content, target)


def _store(folder: Path, key: str, version: int, data: Mapping[str, Any]) -> None:
    store = {"version": version, "minor_version": 1, "key": key, "data": data}
    add_files(folder, {f".storage/{key}": json.dumps(store)})
