name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  release:
    needs: check
    runs-on: ubuntu-latest
    timeout-minutes: 90
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
          cache: false
      - run: deploy/build-archives
      - run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes dist/temporal-btp_* dist/SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
