name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

jobs:
  versions:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - name: Check that the tag, the manifest and pyproject.toml agree
        run: |
          tag=${GITHUB_REF_NAME#v}
          manifest=$(jq -r .version custom_components/modbus_equipment/manifest.json)
          project=$(python3 -c 'import tomllib; print(tomllib.load(open("pyproject.toml", "rb"))["project"]["version"])')
          if ! [[ $tag == "$manifest" && $tag == "$project" ]]; then
            echo "::error::The tag says $tag, the manifest $manifest and pyproject.toml $project"
            exit 1
          fi

  tests:
    needs: versions
    uses: ./.github/workflows/tests.yml

  hassfest:
    needs: versions
    uses: ./.github/workflows/hassfest.yml

  hacs:
    needs: versions
    uses: ./.github/workflows/hacs.yml

  # HACS installs from the tag, and the command line from the repository, so a release has no files.
  release:
    needs: [tests, hassfest, hacs]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
      - run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
