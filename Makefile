# PYTHON=... picks the interpreter; ARGS=... goes to the command behind run, test or bench.
VENV := .venv
BIN := $(VENV)/bin
PYTHON ?= $(shell for python in python3.11 python3.12 python3.13 python3 python; do \
	$$python -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
need_python = $(or $(PYTHON),$(error netmimo needs Python 3.11 or later with its venv module \
	(on Debian: apt-get install python3-venv); name one with PYTHON=/path/to/python))
INSTALL := $(BIN)/python deploy/install.py --constraint constraints.txt --editable
# Python byte-compiles a module at its first import, so an install need not compile them all.
# Where PYTHONDONTWRITEBYTECODE forbids that, `make install` does, or every start would be slow.
ifdef PYTHONDONTWRITEBYTECODE
BYTE_COMPILE := $(BIN)/python -m compileall -qq -j0 -x '/tests?/|/plotly/' services $(VENV)/lib || true
endif
unexport PYTHONDONTWRITEBYTECODE
# Processes that start together would each byte-compile the same modules. These two share few.
import = OPENBLAS_NUM_THREADS=1 $(BIN)/python -c 'import gc, os; gc.disable(); import $(1); os._exit(0)'
WEB := fastapi, grpc.aio, httpx, typer, uvicorn, yaml
NUMERICS := numba.np.arraymath, scipy.linalg
$(VENV)/has-test $(VENV)/has-dev: WEB += , hypothesis, matplotlib.figure, psutil, pytest
$(VENV)/has-test $(VENV)/has-dev: NUMERICS += , scipy.stats
FIRST_IMPORT = $(call import,$(NUMERICS)) & \
	$(call import,$(WEB)); $(BIN)/python -m compileall -qq services; wait
# Many tests wait for other processes, so there are more workers than cores.
WORKERS ?= $(shell cores=$$(nproc 2>/dev/null || echo 2); echo $$((cores < 8 ? cores + 1 : 8)))
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) --dist loadgroup \
	--no-loadscope-reorder $(addprefix --ignore=tests/,browser containers hosts)
OFFLINE_BASE := netmimo-base:bookworm

.PHONY: help install install-dev run test test-slow test-browser test-containers test-hosts \
	test-install lint bench offline offline-base offline-wheels constraints

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-16s %s\n", $$1, $$2}'

install: $(VENV)/has-core ## Install netmimo into .venv
	@$(BYTE_COMPILE)

install-dev: $(VENV)/has-dev ## The same, with the test and lint tools
	@$(BYTE_COMPILE)

run: $(VENV)/has-core ## Run 4,000 slots of the preset realtime on 3 bs and 2 cm processes
	@$(BIN)/python deploy/run_once.py $(ARGS)

test: $(VENV)/has-test ## Run the quick tests, as after each change
	$(PYTEST) -m 'not (slow or containers or browser or hosts)' $(ARGS)

test-slow: $(VENV)/has-test ## Run the long statistical, real-time and whole-study tests
	$(PYTEST) -m 'slow and not (containers or browser or hosts)' $(ARGS)

test-browser: $(VENV)/has-test ## Test the dashboard in Chromium
	$(BIN)/python -m pytest -m browser tests/browser $(ARGS)

test-containers: $(VENV)/has-test ## Test the Compose network, with faults
	$(BIN)/python -m pytest -m containers tests/containers $(ARGS)

test-hosts: $(VENV)/has-test ## As root: test the services across delayed, lossy and cut links
	$(BIN)/python -m pytest -m hosts tests/hosts $(ARGS)

test-install: $(VENV)/has-dev ## Build the wheel and try it in a clean environment
	PATH="$(abspath $(BIN)):$$PATH" .ci/check-install $(ARGS)

lint: $(VENV)/has-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy --strict

bench: $(VENV)/has-core ## Time the engines against their references
	$(BIN)/python -m benchmarks.bench $(ARGS)

offline: ## Prepare `docker compose up` on a machine that cannot pull images
	@$(MAKE) --no-print-directory -j2 offline-base offline-wheels
	@grep -qs '^NETMIMO_BASE_IMAGE=' .env || printf '\nNETMIMO_BASE_IMAGE=$(OFFLINE_BASE)\n' >>.env
	@echo "Ready for: docker compose up (or docker-compose up)"

offline-base:
	@deploy/bootstrap-base.sh $(OFFLINE_BASE) $(DEBIAN_MIRROR)

offline-wheels:
	@deploy/download-wheels.sh $(need_python)

constraints: $(VENV)/has-dev ## Pin constraints.txt to what .venv holds
	{ head -n 1 constraints.txt; $(BIN)/python -m pip list --format freeze \
		--exclude netmimo --exclude pip --exclude setuptools --exclude uv; } >$(VENV)/constraints.txt
	mv $(VENV)/constraints.txt constraints.txt

$(BIN)/pip:
	$(need_python) deploy/make_venv.py $(VENV)

# Each stamp records a finished install; a larger set of extras covers the smaller ones.
$(VENV)/has-core: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing netmimo into $(VENV)"
	@$(INSTALL) .
	@$(FIRST_IMPORT)
	@touch $@

$(VENV)/has-test: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing netmimo and its test tools into $(VENV)"
	@$(INSTALL) '.[test]'
	@$(FIRST_IMPORT)
	@touch $@ $(VENV)/has-core

$(VENV)/has-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing netmimo and its development tools into $(VENV)"
	@$(INSTALL) '.[dev]'
	@$(FIRST_IMPORT)
	@touch $@ $(VENV)/has-core $(VENV)/has-test
