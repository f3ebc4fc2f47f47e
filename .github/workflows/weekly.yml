name: Newest releases

on:
  schedule:
    - cron: "43 4 * * 1" # the libraries change even when we do not
  workflow_dispatch:

permissions:
  contents: read

jobs:
  pymodbus:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
      - run: scripts/test-newest-pymodbus --numprocesses=2 tests/line tests/commissioning tests/tools

  home-assistant:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
      - name: Take the newest Home Assistant for the newest that we support
        run: |
          version=$(echo homeassistant | uv pip compile --quiet --no-deps --no-header --no-annotate --python-version 3.14.2 -)
          sed -i "s/^NEWEST_VERSION = .*/NEWEST_VERSION = \"${version#*==}\"/" modbus_equipment_tools/instance/environment.py
          grep ^NEWEST_VERSION modbus_equipment_tools/instance/environment.py
      - run: scripts/test tests/e2e

  internals:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
      - name: Take the newest test harness, with the Home Assistant that it brings
        run: |
          harness=$(echo pytest-homeassistant-custom-component | uv pip compile --quiet --no-deps --no-header --no-annotate --python-version 3.14.2 -)
          sed -i 's/==.*//' requirements.txt requirements-dev.txt
          echo "$harness" | tee -a requirements-dev.txt
      - run: >-
          scripts/test --numprocesses=2 tests/test_internals.py tests/controls tests/shutdown tests/commissioning
          tests/test_totals.py tests/blueprints
