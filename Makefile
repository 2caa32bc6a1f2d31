PYTHON ?= python3
BIN := .venv/bin
# With it set, each of the many processes that the tests start would translate all the code again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-fast lint lint-js docs constraints

demo: .venv/installed
	$(BIN)/sop demo demo

# Three processes keep two cores busy, since tests wait for disks and servers. A file's tests share their set-up.
test: .venv/installed
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

test-fast: .venv/installed
	$(BIN)/pytest -n 2 -m "not slow"

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The report's script. It needs Node.js.
lint-js:
	npx --yes --package typescript@5.9.3 tsc
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

# The pages that are generated from the code. A test fails when one is out of date.
docs: .venv/installed
	$(BIN)/python -m docs.generators

constraints: .venv/installed
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o constraints.txt

# Without bytecode, each import of Prefect takes three times as long.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q uv
	$(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode -c constraints.txt -e ".[dev]"
	touch $@
