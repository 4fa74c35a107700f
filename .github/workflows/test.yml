name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  full:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # The tests under Wine take Windows' Python from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run

  oldest-desktop:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: bash scripts/test.sh --oldest-desktop

  platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        include:
          - { os: ubuntu-latest, python: "3.14", qt: PySide6 }
          - { os: macos-latest, python: "3.13", qt: PyQt6 }
          - { os: windows-latest, python: "3.11", qt: PyQt6 }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: pyvista/setup-headless-display-action@v4
        with:
          qt: true
      - run: python -m pip install ".[formats,pdf,test]" ${{ matrix.qt }}
      - run: python -m pytest -n auto --ignore tests/desktop
