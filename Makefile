PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: run test test-long test-oldest test-newest test-install differential concurrent network interrupts fuzz lint format paper mutants bench clean

run: $(INSTALLED)
	$(BIN)/cholla run mission

test: $(INSTALLED)-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --dist worksteal -rs -m "not slow"

test-long: $(INSTALLED)-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --dist worksteal -rs -m slow

test-oldest: build/oldest/installed
	build/oldest/bin/pytest -q -rs $(TESTS)

test-newest: build/newest/installed
	PYTHONDONTWRITEBYTECODE= build/newest/bin/pytest -q -n auto --dist worksteal -rs -m "not slow" $(TESTS)

test-install: $(INSTALLED)-dev
	$(BIN)/pytest -q --timeout 0 tests/install/installs.py

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

differential: $(INSTALLED)-dev
	CHOLLA_PROTOCOLS=5000 CHOLLA_PAGES=1000 $(BIN)/pytest -q --timeout 0 -n auto tests/page/test_agreement.py tests/test_differential.py tests/checking/test_conformance.py tests/checking/in_flight/test_random_links.py tests/checking/layered/test_random_rules.py tests/faults/test_random_changes.py

concurrent: $(INSTALLED)-dev
	CHOLLA_RUNS=1000 $(BIN)/pytest -q --timeout 0 -n auto tests/runtime/actors/test_concurrent.py

network: $(INSTALLED)-dev
	CHOLLA_RUNS=100 $(BIN)/pytest -q -n 8 tests/network/test_daemon.py

interrupts: $(INSTALLED)-dev
	CHOLLA_INTERRUPTS=2000 $(BIN)/pytest -q --timeout 0 tests/runtime/actors/test_stopping.py

fuzz: $(INSTALLED)-dev
	CHOLLA_FUZZ=5000 $(BIN)/pytest -q --timeout 0 -n auto tests/graphs/test_round_trips.py tests/network/test_datagrams.py

paper: $(INSTALLED)-dev
	$(BIN)/python -m benchmarks.paper $(ONLY)

mutants: $(INSTALLED)-dev
	$(BIN)/python -m benchmarks.mutation

bench: $(INSTALLED)-dev build/pydistsim/installed build/storm/installed build/nusmv/installed
	$(BIN)/python -m benchmarks.speed $(ONLY)

# Each "name>=version" in pyproject.toml becomes a pin, that of the build backend too.
build/oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear build/oldest
	grep -o '"[a-z][^"]*>=[^"]*"' $< | tr -d '"' | sed 's/>=/==/' > build/oldest/pins.txt
	build/oldest/bin/pip install --quiet --requirement build/oldest/pins.txt
	build/oldest/bin/pip install --quiet --no-build-isolation --no-deps --editable .
	touch $@

# With no version given, this takes the newest Python that conda-forge has.
build/newest/installed: pyproject.toml
	rm -rf $(@D)
	micromamba create --quiet --yes --prefix $(abspath $(@D)) --override-channels --channel conda-forge python pip
	$(@D)/bin/python -m pip install --quiet --editable '.[dev]'
	$(@D)/bin/python --version
	touch $@

# The peers get environments of their own. Storm is under the GPL, and is no dependency.
build/pydistsim/installed: PEER = pydistsim==2.1.2
build/storm/installed: PEER = stormpy==2.0.0
build/pydistsim/installed build/storm/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet $(PEER)
	touch $@

# PyNuSMV has wheels only up to Python 3.6.
build/nusmv/installed:
	micromamba create --quiet --yes --prefix $(abspath $(@D)) --channel conda-forge python=3.6 pip
	$(@D)/bin/pip install --quiet --only-binary pynusmv pynusmv==1.0rc8
	touch $@

clean:
	rm -rf .venv build dist

ifneq ($(wildcard cholla/runtime/__init__.py),)
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

$(INSTALLED)-dev: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
else
# This checkout has no symbolic links. A plain install needs none, but must follow each edit.
.PHONY: $(INSTALLED) $(INSTALLED)-dev
$(INSTALLED):
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet .

$(INSTALLED)-dev:
	$(error This target needs symbolic links: clone with `git clone -c core.symlinks=true`)
endif
