PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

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

bench: $(READY)
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m tests.benchmarks

clean:
	rm -rf _build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(READY): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[book,test]"
	touch $@
