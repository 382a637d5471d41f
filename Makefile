PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest check bench mutants docs lock

demo: .venv/requirements.installed
	$(BIN)/firstprint demo

test: .venv/requirements-dev.installed
	$(BIN)/pytest -q -n 2 --dist loadgroup

# The tests, with the oldest release of each library that pyproject.toml allows.
# The reference pages are generated with the locked releases, so their tests are left out.
LOWEST := build/lowest
test-lowest: $(BIN)/uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml -q --resolution lowest-direct --extra dask --extra s3 --extra sftp -o $(LOWEST)/pins.txt
	$(BIN)/uv pip install -q --python $(LOWEST) --compile-bytecode -c $(LOWEST)/pins.txt -e '.[dask,s3,sftp,dev]'
	$(LOWEST)/bin/pytest -q -n 2 --dist loadgroup --ignore tests/docs

check: .venv/requirements-dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/typecheck

bench: .venv/requirements-dev.installed
	$(BIN)/python -m tests.benchmarks

mutants: .venv/requirements-dev.installed
	$(BIN)/python -m tests.mutation

docs: .venv/requirements-dev.installed
	$(BIN)/python -m tests.docs.references

# These lock files hold versions and hashes, and no registry's address.
COMPILE := $(BIN)/uv pip compile pyproject.toml -q --universal --python-version 3.11 --generate-hashes --no-header
lock: $(BIN)/uv
	$(COMPILE) --all-extras -o requirements-dev.lock
	$(COMPILE) --no-annotate -c requirements-dev.lock -o requirements.lock

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "firstprint needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q uv

# uv is several times faster, but only pip knows of a mirror that is set in pip's own configuration.
INSTALL = $(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode $(1) || $(BIN)/python -m pip install -q $(1)
.venv/%.installed: %.lock pyproject.toml | $(BIN)/uv
	@echo "Installing $< into .venv"
	@$(call INSTALL,--require-hashes -r $<)
	@$(call INSTALL,--no-deps -e .)
	@touch $@
