PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest

# Many tests start a process, and each would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint kernel test-lowest docs tutorials

demo: .venv/installed
	$(BIN)/epitide demo

test: lint kernel
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Compile it once, and not in each of the tests' workers.
kernel: .venv/installed-dev
	$(BIN)/python -m epitide simulate seir --steps 1 --population 100 --seed 1 > /dev/null

# The tests, with every direct dependency at its lower bound. PYTHON must be 3.11.
test-lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(PYTHON) -m venv --clear --without-pip $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --all-extras -r pyproject.toml
	$(BIN)/uv pip install --quiet --python $(LOWEST) --no-deps -e .
	$(LOWEST)/bin/python -m epitide simulate seir --steps 1 --population 100 --seed 1 > /dev/null
	$(LOWEST)/bin/pytest -q -n auto --maxprocesses 4 $(TESTS)

# The manual, as a site in site/. Any warning, such as a broken link, fails the build.
docs: .venv/installed-docs
	$(BIN)/mkdocs build --strict

# Remake the tutorials' pictures and printed output.
tutorials: .venv/installed-dev
	$(BIN)/python docs/scripts/remake_tutorials.py

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

# Most modules of these packages are never imported, and compiling them all is slow.
.venv/installed-dev .venv/installed-docs: .venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -e ".[$*]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv
