PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# Notebooks and tests already run side by side, and BLAS threads would only compete with them.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: book lab test test-browser test-install lint bench clean

book: $(READY)
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going

lab: $(READY)
	$(BIN)/jupyter-lab book/intro.ipynb

# A notebook's cells share a kernel, so loadscope keeps them on one worker.
test: $(READY)
	$(BIN)/pytest -n auto
	RICCATI_LAB_PROGRESS=0 $(BIN)/pytest -n auto --dist loadscope --nbval-lax --nbval-current-env book

test-browser: book
	$(BIN)/pytest tests/browser

test-install: $(READY)
	$(BIN)/pytest tests/install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The peers get an environment of their own, since they hold NumPy back.
bench:
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --editable ".[bench]"
	.venv-bench/bin/python -m tests.benchmarks

clean:
	rm -rf _build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(READY): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[book,test]"
	touch $@
