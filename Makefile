PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-all lint hooks docs notebooks check-notebooks models bench calibrate

# Each target installs only what it needs: the package, then the test extra, then the tools.
$(VENV)/has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/has-test $(VENV)/has-dev: $(VENV)/has-%: $(VENV)/has-package
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@

demo: $(VENV)/has-package
	$(BIN)/relife-pymc fit windshields --family nlfr --seed 1 --plot windshields.png
	@echo "Wrote windshields.png"

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n 2 -m "not slow"

test-all: $(VENV)/has-dev check-notebooks
	$(BIN)/python -m pytest -q -n 2

hooks: $(VENV)/has-dev
	$(BIN)/pre-commit install

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-dev
	rm -rf docs/generated docs/notebooks
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/html
	@echo "Open build/html/index.html"

models: $(VENV)/has-package
	for file in models/*.py; do $(BIN)/python $$file || exit 1; done

notebooks: $(VENV)/has-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter-execute --inplace notebooks/*.ipynb

check-notebooks: $(VENV)/has-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter-execute notebooks/*.ipynb

# The peers get an environment of their own: lifelines needs an older pandas.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet -e . lifelines surpyval
	touch $@

bench: .venv-bench/installed
	.venv-bench/bin/python benchmarks/small.py
	.venv-bench/bin/python benchmarks/scaling.py
	.venv-bench/bin/python benchmarks/large.py
	.venv-bench/bin/python benchmarks/repairs.py
	.venv-bench/bin/python benchmarks/wider.py
	.venv-bench/bin/python benchmarks/orders.py
	.venv-bench/bin/python benchmarks/degradation.py
	.venv-bench/bin/python benchmarks/classical.py
	.venv-bench/bin/python benchmarks/shortcuts.py

calibrate: $(VENV)/has-package
	$(BIN)/python benchmarks/bounds.py
	$(BIN)/python benchmarks/joins.py
	$(BIN)/python benchmarks/classical.py average
	$(BIN)/python benchmarks/degradation.py bounds
	$(BIN)/python benchmarks/modes.py
	$(BIN)/python benchmarks/mixture_modes.py
	$(BIN)/python benchmarks/alarms.py
	$(BIN)/python benchmarks/forecast_coverage.py
	$(BIN)/python benchmarks/calibration.py
