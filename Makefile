PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := $(VENV)/.installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: install demo test test-all lint docs wheel bench pins

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/relreport demo

test: $(READY)
	$(PYTEST) -m "not slow"
	@echo "make test-all also runs the slow tests, such as those of the dashboards in Chromium."

test-all: $(READY)
	$(PYTEST)

# mypy and import-linter do not follow the mapping of flows/, dashboards/ and sql/ into the
# package, so they check a tree laid out as it is installed.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/tree && mkdir -p build/tree
	cp -R relreport build/tree/ && cp -R flows dashboards sql build/tree/relreport/
	cd build/tree && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy relreport
	cd build/tree && ../../$(BIN)/lint-imports --no-cache ../../pyproject.toml

docs: $(READY)
	$(BIN)/python tests/test_docs.py
	$(BIN)/python tests/catalogues.py

wheel: $(READY)
	$(BIN)/python tests/installed.py wheel

bench: $(READY)
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/record.py
	$(BIN)/python benchmarks/pull.py
	$(BIN)/python benchmarks/network.py
	$(BIN)/python benchmarks/plan.py
	$(BIN)/python benchmarks/cluster.py
	$(BIN)/python benchmarks/real_weeks.py
	$(BIN)/python benchmarks/forecasts.py
	$(BIN)/python benchmarks/validation.py
	$(BIN)/python benchmarks/service.py
	$(BIN)/python benchmarks/workbench.py

pins: $(READY)
	$(BIN)/python -m pip list --format freeze --exclude relreport --exclude pip --exclude setuptools > constraints.txt
