PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS ?= $(basename $(notdir $(wildcard benchmarks/[a-z]*.py)))

.PHONY: demo test lint validate bench

demo: .venv/has-urbanhub
	$(BIN)/urbanhub run sample_district

test: .venv/has-test
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/has-test .venv/has-bench
	$(BIN)/pytest -m validation

# One that fails does not stop the others. For a few: make bench BENCHMARKS="solar hub"
bench: .venv/has-test .venv/has-bench
	@failed=; for name in $(sort $(BENCHMARKS)); do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "failed:$$failed"; exit 1; }

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-urbanhub: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
