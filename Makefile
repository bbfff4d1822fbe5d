# Every target makes the venv and installs what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
HADOOP_DIR ?= .hadoop

.PHONY: demo test lint test-bounds test-cluster test-mishaps test-lowest bench hadoop-up hadoop-down

demo: $(VENV)/has-base
	$(BIN)/python -m mr_bounded.pipeline -L 4 fixtures/clubs.csv
	$(BIN)/mr-bounded predict -q -L 2 --index adamic-adar --top 5 fixtures/clubs.csv

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --ignore tests/engines/cluster -m "not slow" $(ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Compiled code checks no index unless it is asked to.
test-bounds: $(VENV)/has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n auto tests/kernel -m "not slow" $(ARGS)

test-cluster test-mishaps: export MR_BOUNDED_HADOOP_DIR = $(abspath $(HADOOP_DIR))-tests

# The tests on several hosts need root, and are skipped without it.
test-cluster: $(VENV)/has-test $(VENV)/has-test-cluster
	$(BIN)/pytest -n 2 --dist loadgroup -m "(slow or cluster) and not mishap" $(ARGS)

# Workers that die, and speculative execution, on each platform. CI leaves these out.
test-mishaps: $(VENV)/has-test $(VENV)/has-test-cluster
	$(BIN)/pytest tests/engines/cluster/test_hosts.py -m mishap $(ARGS)

# In a venv of its own, with each lower bound in pyproject.toml as the exact version.
test-lowest:
	mkdir -p $(VENV)-lowest
	sed -nE 's/\[sql\]//g; s/.*"([a-z0-9-]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml | grep -v setuptools > $(VENV)-lowest/pins
	PIP_CONSTRAINT=$(VENV)-lowest/pins $(MAKE) VENV=$(VENV)-lowest test test-cluster

bench: $(VENV)/has-bench
	$(BIN)/python -m runners.bench $(ARGS)

hadoop-up: $(VENV)/has-base
	$(BIN)/python -m runners.hadoop up --dir $(HADOOP_DIR)
	@echo 'To use it:  eval "$$($(BIN)/python -m runners.hadoop env --dir $(HADOOP_DIR))"'

hadoop-down: $(VENV)/has-base
	$(BIN)/python -m runners.hadoop down --dir $(HADOOP_DIR)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter base,$*),,[$*])'
	@touch $@
