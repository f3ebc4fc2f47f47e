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
      - name: Check that the tag and the manifest agree
        run: |
          tag=${GITHUB_REF_NAME#v}
          manifest=$(jq -r .version custom_components/modbus_equipment/manifest.json)
          if [[ $tag != "$manifest" ]]; then
            echo "::error::The tag says $tag, and the manifest $manifest"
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
