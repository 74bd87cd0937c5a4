PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint validate benchmark pictures interop

demo: $(VENV)/.has-core
	$(BIN)/respmotion demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs RESPMOTION_DATA: see docs/validation.md.
validate: $(VENV)/.has-test $(VENV)/.has-peers
	$(BIN)/python validation/run.py

benchmark: $(VENV)/.has-test $(VENV)/.has-peers
	$(BIN)/python benchmarks/run.py

# Needs Chromium or Chrome.
pictures: $(VENV)/.has-test
	$(BIN)/python docs/make_pictures.py

# Needs RESPMOTION_DATA and micromamba, and downloads several GB: see docs/interop.md.
interop: $(VENV)/.has-test
	bash interop/run.sh $(BIN)/python

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) -e .
	@touch $@

$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) -e ".[$*]"
	@touch $@
