# uv lives in .tools and finds or fetches Python 3.12, so any python3 with venv will do.
UV := .tools/bin/uv
BIN := .venv/bin
# Small matrices gain nothing from BLAS threads, which would fight the test workers for cores.
export OPENBLAS_NUM_THREADS := 1

.PHONY: install demo test test-slow test-studies docs notebooks benchmark

install: .venv/installed

# From /, because a pyenv shim here would insist on the version in .python-version.
$(UV):
	cd / && python3 -m venv "$(CURDIR)/.tools"
	.tools/bin/python -m pip install --quiet uv

.venv/installed: pyproject.toml | $(UV)
	test -x $(BIN)/python || $(UV) venv --python 3.12 .venv
	$(UV) pip install --python .venv --compile-bytecode --editable . --group dev
	touch $@

demo: install
	$(BIN)/zoo fit zelen_capacitors --seed 1
	$(BIN)/zoo fit mice_nrvd --seed 1
	$(BIN)/zoo fit mice_nrvd --model series_system --lifetime weibull --seed 1

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto

test-slow: install
	$(BIN)/pytest -n auto -m slow

test-studies: install
	$(BIN)/pytest -n auto -m study

docs: install
	$(BIN)/mkdocs build --strict

notebooks: install
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

benchmark: install
	$(UV) pip install --quiet --python .venv --compile-bytecode --group benchmark
	$(BIN)/python -m benchmarks.speed
