name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
      - run: find scripts .ci -maxdepth 1 -type f ! -name '*.py' -exec shellcheck --external-sources {} +
      - run: scripts/test
