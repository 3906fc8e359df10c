name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  OPENBLAS_NUM_THREADS: "1"

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install --upgrade pip
      - run: python -m pip install --editable . --group dev uv
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy --platform linux
      - run: pytest -n auto
      - run: mkdocs build --strict
      - if: runner.os == 'Linux'
        run: pytest -n auto -m "slow or study"
