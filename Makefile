PYTHON ?= python3
BIN := .venv/bin
PACKAGES := cli instances model optimize results studies
COMPILE := from shiftcube.optimize.warmup import compile_all; compile_all()

.PHONY: setup demo kernels test test-lowest lint docs pictures

setup: .venv/has-core

demo: .venv/has-core
	$(BIN)/shiftcube optimize sf-west --seconds 60

# Compiling first spares each test process from doing it.
kernels: .venv/has-test
	$(BIN)/python -c '$(COMPILE)'

test: kernels
	$(BIN)/pytest -q -n 2 --dist worksteal

# The same tests, in an environment of their own that has the oldest allowed release of each dependency.
LOWEST := build/lowest
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install -q --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install -q --python $(LOWEST) --resolution lowest-direct --compile-bytecode -e ".[test]"
	$(LOWEST)/bin/python -c '$(COMPILE)'
	$(LOWEST)/bin/pytest -q -n 2 --dist worksteal

# mypy and import-linter need the packages under their installed name, so they read a tree of links.
lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing/shiftcube
	for p in $(PACKAGES) __main__.py; do ln -sfn ../../../$$p build/typing/shiftcube/$$p; done
	MYPYPATH=build/typing $(BIN)/mypy --strict -p shiftcube
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache

# The site is in build/docs. Any warning, such as a broken link, fails the build.
docs: .venv/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# Reruns the manual's examples, and updates their output and pictures. It needs Chromium.
pictures: .venv/has-docs
	$(BIN)/python docs/refresh.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing shiftcube into .venv ..."
	@$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".$(if $(filter core,$*),,[$*])"
	@# pip would do this on one core, tests and all. Python alone would not do it where PYTHONDONTWRITEBYTECODE is set.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib $(PACKAGES) || true
	@touch $@ $(if $(filter dev,$*),.venv/has-test .venv/has-docs)
