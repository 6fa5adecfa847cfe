# This workflow has not been run. So far epitide has been tested only on Linux, by .ci/run.
name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.13" }
          - { os: macos-latest, python: "3.13" }
          - { os: macos-15-intel, python: "3.13" }
          - { os: windows-latest, python: "3.13" }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install as a user would, with no compiler
        run: python -m pip install --only-binary numba,llvmlite,numpy,scipy,pandas .
      # This also compiles the kernel once, and not in each of the tests' workers.
      - name: Run the demo outside the checkout
        working-directory: ${{ runner.temp }}
        run: epitide demo
      - run: python -m pip install -e ".[dev]"
      - run: python -m pytest -q -n auto --maxprocesses 4

  checks:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: All checks, command: bash .ci/run }
          - { name: Lower bounds, command: make test-lowest }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: ${{ matrix.command }}
