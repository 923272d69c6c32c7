PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# One more than two cores can run, since a worker often waits: for a kernel, a process or a time limit.
WORKERS ?= 3

.PHONY: demo test test-slow coverage lint bench clean

demo: $(VENV)/installed
	$(BIN)/planner solve example:backbone

# The tests start many processes, each of which would otherwise compile the source again.
test test-slow coverage: export PYTHONDONTWRITEBYTECODE :=

test: $(VENV)/developing
	$(BIN)/pytest -n $(WORKERS) --dist loadfile -m "not slow"

# pytest ends with 5 if it selects no test.
test-slow: $(VENV)/developing
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m slow || [ $$? -eq 5 ]

# Coverage sees only kernels that are interpreted. pyproject.toml has the least that it must reach.
coverage: $(VENV)/developing
	$(BIN)/coverage erase
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m pytest -n 2 --dist worksteal -m "not slow and not compiled"
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

lint: $(VENV)/developing planner/models planner/instances
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed $(if $(filter peers pyntm_loads,$(or $(SUITES),peers)),$(VENV)/pyntm/installed)
	PYNTM_PYTHON=$(VENV)/pyntm/bin/python \
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA)) $(if $(SAVE),--save $(SAVE)) \
		$(if $(BESIDE),--beside $(BESIDE)) $(SUITES)

clean:
	rm -rf $(VENV) build dist *.egg-info planner/models planner/instances

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/developing: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

# pyNTM pins a NetworkX that is too old for the planner.
$(VENV)/pyntm/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check 'pyNTM>=5,<6'
	touch $@

# These two ship inside the package. The links let mypy and editors see them there.
planner/models planner/instances:
	ln -s ../$(@F) $@
