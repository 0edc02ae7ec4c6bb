# Runs the tests on the real systems that .ci/run can only emulate or compile for.
name: platforms

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - name: Keep the line endings
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - name: The README's commands
        run: |
          go run ./cmd/offheap compare
          go test ./...
      - name: The long tests
        run: go test -tags offheap_long ./...
      - name: Stress on real cores
        run: go run -tags offheap_debug ./cmd/offheap stress --duration 2m --drift
