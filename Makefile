# Each target makes the environment if need be and runs one command in it.
# Without make, run that command yourself: see the README.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := $(VENV)/.installed
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: serve build lab pdf slides test quick lint install clean

# These install one extra each. The tests install everything.
serve build slides: $(READY)-book
lab: $(READY)-lab
pdf: $(READY)-pdf
serve build slides lab pdf:
	$(BIN)/course $@

test: $(READY)
	$(PYTEST)

# No book, browser or network. conftest.py says which tests are slow.
quick: $(READY)
	$(PYTEST) -m "not slow"

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	$(call install,-r requirements.txt -e .)
	touch $@ $@-book $@-lab $@-pdf

$(READY)-%: requirements.txt pyproject.toml
	$(call install,-c requirements.txt -e ".[$*]")
	touch $@

# pip would compile on one core, and the packages' own tests too. What fails is compiled on import.
define install
@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
'The course needs Python 3.11 or later. Name one with: make PYTHON=python3.11')"
$(PYTHON) -m venv $(VENV)
$(BIN)/python -m pip install --quiet --no-compile $(1)
$(BIN)/python -m compileall -qq -j0 -x "site-packages.*\Wtests\W" $(VENV) || true
endef
