PYTHON ?= python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation
# A worker to a core, and a file to a worker, since a file's tests share their runs.
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadfile
SOURCES := pyproject.toml meson.build meson.options $(shell find fortran python namelists -not -path '*__pycache__*')

.PHONY: demo develop test lint test-checked test-library docs site validate toolchain clean

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/gustfront run hook_echo -o demo/hook_echo.nc --plot
	$(BIN)/gustfront run downburst_in_wind -o demo/downburst_in_wind.nc --plot

test: $(VENV)/installed $(VENV)/extra-test
	$(PYTEST)

# An editable install in its own environment. Importing gustfront there recompiles the files that have changed.
# It is for one processor level and does not inline across modules, so it builds quickly and runs slower.
develop:
	$(MAKE) VENV=.venv-dev .venv-dev/editable

$(VENV)/editable: $(VENV)/created pyproject.toml
	$(INSTALL) -Cbuild-dir=build/editable -Csetup-args=-Dvariants=base -Csetup-args=-Db_lto=false \
	  -Csetup-args=-Doptimization=2 --editable '.[test,lint]' pre-commit
	touch $@

lint: $(VENV)/extra-test $(VENV)/extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/fortitude check fortran

# The tests of the Fortran again, in a build that checks array bounds.
test-checked: $(VENV)/extra-test | toolchain
	$(INSTALL) --no-deps --upgrade --target build/checked-site -Cbuild-dir=build/checked \
	  -Csetup-args=-Dchecked=true -Csetup-args=-Dvariants=base -Csetup-args=-Db_lto=false .
	PYTHONPATH=$(CURDIR)/build/checked-site $(PYTEST) -m fortran

# The Fortran library as a user installs it, and its programs. Light optimisation keeps the build short.
LIBRARY := $(CURDIR)/build/library
test-library: $(VENV)/installed
	@sh scripts/install_toolchain.sh $(PYTHON) pkg-config
	meson setup --reconfigure $(LIBRARY) -Dpython=false -Db_lto=false -Doptimization=1 --prefix=$(LIBRARY)/prefix --libdir=lib
	meson install --quiet -C $(LIBRARY)
	sh scripts/check_library.sh $(LIBRARY)/prefix

docs: $(VENV)/installed
	$(BIN)/python scripts/namelist_reference.py > docs/namelist-reference.md
	$(BIN)/python scripts/api_reference.py > docs/api.md
	$(BIN)/python scripts/readme_figure.py

# The manual as a web site, with its gallery and its notebook run afresh. Open build/site/index.html.
site: $(VENV)/installed $(VENV)/extra-site
	$(BIN)/python scripts/build_site.py

# The manual's validation tables and their figures. ONLY=name picks scripts of scripts/validation/.
validate: $(VENV)/installed
	$(BIN)/python scripts/validate.py $(ONLY)

toolchain:
	@sh scripts/install_toolchain.sh $(PYTHON)

$(VENV)/created: | toolchain
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=23.1' meson-python ninja numpy
	touch $@

$(VENV)/installed: $(VENV)/created $(SOURCES) | toolchain
	@echo "Building gustfront. This takes a few minutes the first time."
	$(INSTALL) -Cbuild-dir=build/release .
	touch $@

$(VENV)/extra-%: pyproject.toml | $(VENV)/installed
	$(INSTALL) -Cbuild-dir=build/release '.[$*]'
	touch $@

clean:
	rm -rf $(VENV) .venv-dev build demo
