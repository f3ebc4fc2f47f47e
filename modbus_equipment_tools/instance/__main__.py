"""Build the venv of every supported Home Assistant, so that later runs need no network."""

import logging

from .environment import VERSIONS, ensure_environment

logging.basicConfig(level=logging.INFO, format="%(message)s")
for version in VERSIONS:
    ensure_environment(version)
