PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-compiled lint notebooks check-notebooks models bench calibrate

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@

demo: $(VENV)/installed
	$(BIN)/relife-pymc fit windshields --family nlfr --seed 1 --plot windshields.png
	@echo "Wrote windshields.png"

test: $(VENV)/installed
	$(BIN)/python -m pytest -q -n 2 -m "not compiles"

test-compiled: $(VENV)/installed
	$(BIN)/python -m pytest -q -n 2 -m compiles

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

models: $(VENV)/installed
	for file in models/*.py; do $(BIN)/python $$file || exit 1; done

notebooks: $(VENV)/installed
	PATH="$(abspath $(BIN)):$$PATH" jupyter-execute --inplace notebooks/*.ipynb

check-notebooks: $(VENV)/installed
	PATH="$(abspath $(BIN)):$$PATH" jupyter-execute notebooks/*.ipynb

# The peers get an environment of their own: lifelines needs an older pandas.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet -e . lifelines surpyval
	touch $@

bench: .venv-bench/installed
	.venv-bench/bin/python benchmarks/small.py
	.venv-bench/bin/python benchmarks/large.py
	.venv-bench/bin/python benchmarks/forecast_coverage.py

calibrate: $(VENV)/installed
	$(BIN)/python benchmarks/calibration.py
