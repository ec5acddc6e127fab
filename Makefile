# Everything is installed into .venv. A sourced ROS 2 is used; without one, ROS comes as wheels.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
STAMP := .venv/made-for-$(or $(ROS_DISTRO),wheels)

ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
# ROS's message bindings are compiled against the system's numpy, so pip must not replace it.
RUNTIME = -e . numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
else
RUNTIME := -e '.[ros]'
endif

.PHONY: help demo setup test lint docs bench

help:
	@echo 'make demo    set up, fly the demo and write out/demo.html'
	@echo 'make test    set up and run the tests (PYTEST_ARGS=... passes options)'
	@echo 'make lint    set up and run ruff and mypy'
	@echo 'make bench   set up and run the benchmarks; exits with an error if a target is missed'
	@echo 'make docs    write the parameter table and file from the code'
	@echo 'make setup   only set up'

demo: $(STAMP).run
	@mkdir -p out
	$(BIN)/quat-control fly demo --report out/demo.html --force

setup: $(STAMP).test

# A file stays with one worker, so that its fixtures are built once. PYTEST_ARGS=-n0 runs serially.
test: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --timeout 400 --durations 10 $(PYTEST_ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Both run, whichever misses. SPEED_ARGS='--seconds 30' shortens the ten-minute run.
bench: setup
	@export OPENBLAS_NUM_THREADS=1; missed=0; \
		$(BIN)/python benchmarks/speed.py $(SPEED_ARGS) || missed=1; echo; \
		$(BIN)/python benchmarks/comparison.py $(COMPARISON_ARGS) || missed=1; exit $$missed

docs: $(STAMP).run
	$(BIN)/python docs/generate.py

# An environment made for one ROS is emptied before it serves another: their libraries clash.
$(STAMP).venv:
ifndef ROS_DISTRO
	@$(PYTHON) -c 'import platform, sys; sys.exit(not ((3, 10) <= sys.version_info < (3, 13) \
		and (sys.platform, platform.machine()) == ("linux", "x86_64")))' || { echo >&2 \
		'error: the ROS wheels need x86_64 Linux and Python 3.10 to 3.12;' \
		'source a ROS 2 installation, or add PYTHON=python3.12 (see docs/install.md)'; exit 2; }
endif
	$(PYTHON) -m venv $(VENV_FLAGS) $(if $(wildcard .venv/made-for-*),--clear) .venv
	@touch $@

$(STAMP).run: $(STAMP).venv setup.py setup.cfg
	@echo 'Installing quat_control into .venv; the first time takes a minute or two.'
	$(INSTALL) $(RUNTIME)
	@touch $@

# The parts of RotorPy that the tests and benchmarks use need only numpy, scipy and matplotlib.
$(STAMP).test: $(STAMP).run Makefile
	$(INSTALL) $(if $(ROS_DISTRO),$(filter numpy==%,$(RUNTIME))) -e '.[test,lint]'
	$(INSTALL) --no-deps rotorpy==3.0.0
	@touch $@
