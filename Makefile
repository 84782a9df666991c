# Every target sets up its own virtual environment. To use the active one instead: make test VENV=
PYTHON ?= python3
VENV ?= .venv
OLDEST_PYTHON ?= python$(shell sed -n 's/^min_python = //p' settings.ini)
# fdasrsf, which scikit-fda needs, has no wheel for a later one.
NEWEST_PYTHON ?= python3.14
PY := $(if $(VENV),$(VENV)/bin/python,$(PYTHON))
needs = $(if $(VENV),$(VENV)/.has-$(1))
# A worker for each core, so BLAS gets one thread in each.
PYTEST = OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(PY) -m pytest -n auto --maxprocesses 4 --dist loadfile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint test-notebooks test-pytest test-slow test-lowest test-newest test-install export run readme studies benchmarks docs clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-16s%s\n", $$1, $$2}' Makefile

demo: $(call needs,base) ## Analyse a damped spring: print a table, save a figure
	@$(PY) -m shapfx demo

test: $(call needs,dev) ## Run every check: lint, the site, the notebooks, then pytest
	@$(MAKE) --no-print-directory -j2 docs lint test-notebooks
	@$(MAKE) --no-print-directory test-pytest

lint: $(call needs,dev) ## Check that shapfx/ and README.md match the notebooks; ruff; mypy; one-way imports
	$(PY) -m tools.export --check
	$(PY) -m tools.readme --check
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	$(PY) -c "from importlinter.cli import lint_imports_command as main; main()" --no-cache

test-notebooks: $(call needs,dev) ## Run the notebooks without changing them (all, or NB=path)
	$(PY) -m tools.check_notebooks $(NB)

test-pytest: $(call needs,dev) ## Run the tests in tests/
	$(PYTEST)

test-slow: $(call needs,dev) ## Run the long tests that test-pytest leaves out
	$(PYTEST) -m slow

# Lint is left out of these two: its verdicts depend on the versions of the tools and of the libraries' type stubs.
test-lowest: ## Run the notebooks and pytest on the oldest Python and libraries that settings.ini allows (slow)
	$(OLDEST_PYTHON) -m tools.lowest > .lowest.txt
	@$(MAKE) --no-print-directory -k test-notebooks test-pytest test-slow \
		VENV=.venv-lowest PYTHON=$(OLDEST_PYTHON) PIP_OPTIONS="--constraint .lowest.txt"

test-newest: ## The same on the newest Python that the libraries support, with their latest releases (slow)
	rm -rf .venv-newest
	@$(MAKE) --no-print-directory -k test-notebooks test-pytest test-slow VENV=.venv-newest PYTHON=$(NEWEST_PYTHON)

test-install: $(call needs,dev) ## Install the wheel, the sdist and the git URL in clean environments (slow)
	$(PY) -m pytest -m install -v

export: $(call needs,dev) ## Write shapfx/ from the notebooks
	$(PY) -m tools.export

run: export ## Rerun NB=path in place and clean it
	$(if $(NB),,$(error Name a notebook or a folder, as in: make run NB=nbs/api/games/game.ipynb))
	$(PY) -m tools.rerun $(NB)

readme: $(call needs,dev) ## Write README.md and its figure from nbs/index.ipynb
	$(PY) -m tools.readme

studies: $(call needs,dev) ## Rerun every page but the source in place, at full size (slow)
	SHAPFX_FULL=1 $(PY) -m tools.rerun nbs/tutorials nbs/howto nbs/studies nbs/reference

benchmarks: $(call needs,dev) ## Print the timings of every script in benchmarks/
	@for script in $(filter-out benchmarks/timing.py,$(wildcard benchmarks/*.py)); do \
		echo "== $$script"; PYTHONPATH=. $(PY) $$script || exit 1; done

docs: $(call needs,dev) ## Build the site in _site/ and check its links
	$(PY) -m tools.site.build

clean: ## Remove what the other targets built, except the environments
	rm -rf _proc _site _docs build dist .mypy_cache .pytest_cache .ruff_cache shapfx-demo.png .lowest.txt

ifneq ($(VENV),)
extras-dev := [dev,dask]

$(PY):
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

# Python byte-compiles what it imports, which is a small part of what pip would.
$(VENV)/.has-%: settings.ini setup.py pyproject.toml | $(PY)
	$(PY) -m pip install --quiet --no-compile --disable-pip-version-check $(PIP_OPTIONS) --editable ".$(extras-$*)"
	@touch $@
endif
