PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: kernels demo test test-long test-bounds lint bench pins

demo: .venv/.runtime kernels
	mkdir -p out
	$(BIN)/stargs clear examples/antennas.json --price-rule customer --workers 2 -o out/antennas.json
	$(BIN)/stargs verify examples/antennas.json out/antennas.json --prices
	$(BIN)/stargs clear examples/market.json --workers 2 -o out/settlement.json
	$(BIN)/stargs verify examples/market.json out/settlement.json --prices

test: .venv/.dev kernels
	$(PYTEST) -m 'not long' $(ARGS)

test-long: .venv/.dev kernels
	$(PYTEST) -m long $(ARGS)

# The engines' tests again, on kernels that are compiled apart to check every index.
test-bounds: export NUMBA_BOUNDSCHECK := 1
test-bounds: .venv/.dev kernels
	$(PYTEST) -m 'not long' tests/antennas tests/pooled tests/search tests/live $(ARGS)

# Compiles the models side by side. Otherwise each would compile on its first use. The
# bytecode is for where Python may not write it, and every process would make it anew.
kernels: .venv/.runtime
	$(BIN)/python -m compileall -q stargs workers broker clearing
	$(BIN)/python -c 'from clearing.engine.loading import load_every_model; load_every_model()'

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python -m benchmarks.clearing $(ARGS)

pins: .venv/.dev
	$(BIN)/pip freeze --all --exclude pip --exclude-editable > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[study,dev]'
	touch $@ .venv/.runtime
