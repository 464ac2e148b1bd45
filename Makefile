# Each target installs what it needs: Debian packages through apt, and Python packages in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint install install-dev system
.NOTPARALLEL:

demo: install
	$(BIN)/coppertune design runs/ngd-example.toml -o runs/out/ngd-example

test: install-dev
	PATH="$$PWD/$(BIN):$$PATH" $(BIN)/python -m pytest $(PYTEST_ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/mypy coppertune
	$(BIN)/lint-imports

install: .venv/installed

# The tests open the Gerber files in gerbv and the report in chromium.
install-dev: .venv/installed-dev
	sh scripts/apt-install gerbv chromium

system:
	sh scripts/apt-install ca-certificates python3-venv python3-openems

$(BIN)/pip: | system
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or newer is needed. Name one: make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed
