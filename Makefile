PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint validate benchmark pictures interop
.PHONY: test-windows windows-bundle check-windows-bundle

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

# These three run on Linux, and need Wine and micromamba: see docs/windows.md.
TESTS ?= -n auto --maxprocesses 4 --dist worksteal
test-windows: $(VENV)/pyvenv.cfg
	$(BIN)/python windows/run_tests.py -q -rfEs $(TESTS)

windows-bundle: $(VENV)/.has-core
	$(BIN)/python windows/bundle.py $(if $(WITHOUT_C_RUNTIME),--without-c-runtime)

# Needs the zip and RESPMOTION_DATA.
check-windows-bundle: $(VENV)/.has-test
	unshare --map-root-user --mount --net sh -c \
		'ip link set lo up && exec "$$@"' - $(BIN)/python -m pytest -v windows/check_bundle.py $(CHECKS)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) -e .
	@touch $@

$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) -e ".[$*]"
	@touch $@
