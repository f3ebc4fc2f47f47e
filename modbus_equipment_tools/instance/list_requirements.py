"""Print the packages that Home Assistant needs to start with --skip-pip.

A script for the Python that has Home Assistant installed. Arguments name integrations beyond the default ones.
"""

import json
import sys
from pathlib import Path

from homeassistant import bootstrap, components


def requirements_of(domains: set[str]) -> set[str]:
    """Collect the requirements of these integrations and of all that they may load."""
    folder = Path(components.__file__).parent
    pending = set(domains)
    seen: set[str] = set()
    requirements: set[str] = set()
    while pending:
        domain = pending.pop()
        seen.add(domain)
        manifest = json.loads((folder / domain / "manifest.json").read_bytes())
        requirements.update(manifest.get("requirements", []))
        pending |= {*manifest.get("dependencies", []), *manifest.get("after_dependencies", [])} - seen
    return requirements


if __name__ == "__main__":
    wanted = {*bootstrap.CORE_INTEGRATIONS, *bootstrap.DEFAULT_INTEGRATIONS, *sys.argv[1:]}
    print("\n".join(sorted(requirements_of(wanted))))
