name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, python: "3.11", resolution: lowest-direct }
          - { runner: ubuntu-24.04, python: "3.x", resolution: highest }
          - { runner: macos-15, python: "3.13", resolution: highest }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'macOS'
        run: brew reinstall gcc  # links gfortran under its plain name
      - run: sh scripts/install_toolchain.sh python
      - run: pip install uv
      - run: uv pip install --system --resolution ${{ matrix.resolution }} -r pyproject.toml --extra test
      - run: pip install --no-deps .
      - run: pytest -n auto --dist loadfile

  lint:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: make lint
