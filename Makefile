# Everything is installed into .venv. A sourced ROS 2 is used; without one, ROS comes as wheels.
PYTHON ?= python3
BIN := .venv/bin
# The target `compile` does the compiling, so that pip need not.
INSTALL := QUAT_CONTROL_PYTHON=1 $(BIN)/python -m pip install --quiet --disable-pip-version-check
STAMP := .venv/made-for-$(or $(ROS_DISTRO),wheels)

ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
# ROS's message bindings are compiled against the system's numpy, so pip must not replace it.
RUNTIME = -e '.[compile]' numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
else
RUNTIME := -e '.[ros,compile]'
endif

.PHONY: setup-gazebo demo-gazebo test-gazebo
.PHONY: help demo setup compile test test-python test-distributions test-slow lint docs bench guard

help:
	@echo 'make demo    set up, fly the demo and write out/demo.html'
	@echo 'make test    set up and run the tests (PYTEST_ARGS=... passes options)'
	@echo 'make test-python  the tests of the law once more, not compiled'
	@echo 'make test-distributions  all tests on Jazzy and on the libraries of Ubuntu 22.04'
	@echo 'make test-slow  the long searches and wider sweeps that make test leaves out'
	@echo 'make lint    set up and run ruff and mypy'
	@echo 'make bench   set up and run the benchmarks; exits with an error if a target is missed'
	@echo 'make docs    write the parameter table and file from the code'
	@echo 'make guard   store new flights for the guard, after a change of the law that is meant'
	@echo 'make setup   only set up, and compile'
	@echo 'make compile  compile the law and the simulator, if they have changed'
	@echo 'make demo-gazebo, test-gazebo, setup-gazebo   the same in Gazebo: see docs/gazebo.md'

demo: compile
	@mkdir -p out
	$(BIN)/quat-control fly demo --report out/demo.html --force

setup: $(STAMP).test compile

# With no C compiler it says so, and all runs as Python. See docs/install.md.
compile: $(STAMP).run
	@$(BIN)/python -m quat_control.native.build --work build/native

# A file stays with one worker, so that its fixtures are built once. PYTEST_ARGS=-n0 runs serially.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 \
	--dist loadfile --timeout 400 --durations 10
test: setup
	$(PYTEST) -m 'not slow' $(PYTEST_ARGS)

PYTHON_TESTS := test/control/test_guard.py test/control/test_any_input.py \
	test/control/test_snapshot.py test/control/test_python_habits.py test/test_native.py \
	test/control/estimation/test_inertial_navigation.py
test-python: $(STAMP).test
	QUAT_CONTROL_PYTHON=1 $(PYTEST) -m 'not slow' $(PYTHON_TESTS) $(PYTEST_ARGS)

test-slow: setup
	$(PYTEST) -m slow $(PYTEST_ARGS)

test-distributions:
	.ci/distribution jazzy whole
	.ci/distribution ubuntu-22.04 whole

# The window opens where there is a display. GAZEBO_ARGS= keeps it shut.
GAZEBO_ARGS ?= $(if $(DISPLAY),--gui)
demo-gazebo: compile setup-gazebo
	@mkdir -p out
	$(BIN)/quat-control fly demo --plant gazebo $(GAZEBO_ARGS) --report out/demo-gazebo.html --force

test-gazebo: setup setup-gazebo
	QUAT_CONTROL_TEST_GAZEBO=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest test/gazebo \
		--numprocesses 3 --dist loadgroup --timeout 400 --durations 5 $(PYTEST_ARGS)

# Harmonic's server, with the next release's bindings, which speak the same protocol. Their
# message descriptions would clash with the server's, so that file is removed.
GAZEBO_PACKAGES := python=3.11 gz-sim8 gz-transport14-python gz-msgs11-python
FIND_GAZEBO := $(BIN)/python -m quat_control.sim.gazebo.install
setup-gazebo: $(STAMP).run
	@$(FIND_GAZEBO) $(if $(QUAT_CONTROL_GAZEBO),|| exit 2,2>/dev/null) || { \
		command -v micromamba >/dev/null || { echo >&2 'error: found no usable Gazebo, and no' \
			'micromamba to install one; get it with your package manager, or with' \
			'"conda install -c conda-forge micromamba"'; exit 2; }; \
		echo 'Installing Gazebo into .venv/gazebo: about 3 GB, and a minute or more.'; \
		rm -rf .venv/gazebo && \
		micromamba create -q -y -p "$(CURDIR)/.venv/gazebo" -c conda-forge $(GAZEBO_PACKAGES) && \
		rm -f .venv/gazebo/share/gz/protos/gz-msgs11.gz_desc && $(FIND_GAZEBO); }

lint: $(STAMP).test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# All run, whichever misses. SPEED_ARGS='--seconds 30' shortens the ten-minute run.
bench: setup
	@export OPENBLAS_NUM_THREADS=1; missed=0; \
		$(BIN)/python benchmarks/speed.py $(SPEED_ARGS) || missed=1; echo; \
		$(BIN)/python benchmarks/reading.py --against 55a891e $(READING_ARGS) || missed=1; echo; \
		$(BIN)/python benchmarks/comparison.py $(COMPARISON_ARGS) || missed=1; echo; \
		$(BIN)/python benchmarks/paths.py $(PATHS_ARGS) || missed=1; echo; \
		$(BIN)/python benchmarks/mishaps.py --seeds 0 1 2 3 4 5 6 7 8 9 $(MISHAPS_ARGS) || missed=1; \
		exit $$missed

docs: $(STAMP).run
	$(BIN)/python docs/scripts/generate.py

guard: $(STAMP).test
	$(BIN)/python test/control/test_guard.py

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
