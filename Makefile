# Every target does its own set-up. `make demo` needs Python 3.11 or later; `make test` also needs Go.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: install demo test lint format crds lock

install: .venv/runtime.done

demo: .venv/runtime.done
	@$(BIN)/python examples/orders/demo.py

test: lint
	$(BIN)/python -m tests.cluster.binary || test "$$CI" != true
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/dev.done
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/dev.done
	$(BIN)/ruff check --fix
	$(BIN)/ruff format

crds: .venv/runtime.done
	$(BIN)/python -m stepwell.kube.crds crds

lock: .venv/runtime.done
	$(PIP) uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --group dev --constraints requirements.lock --output-file requirements-dev.lock

.venv/runtime.done: requirements.lock pyproject.toml
	@echo "Installing Stepwell into .venv" >&2
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(PIP) --requirement requirements.lock
	@$(PIP) --no-deps --editable .
	@touch $@

.venv/dev.done: requirements-dev.lock .venv/runtime.done
	$(PIP) --requirement requirements-dev.lock
	@touch $@

include $(wildcard make/*.mk)
