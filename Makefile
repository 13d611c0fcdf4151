PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo live test lint benchmarks clean

demo: $(VENV)/has-sim
	$(BIN)/crowdlight-sim demo --out out/demo

live: $(VENV)/has-sim
	$(BIN)/crowdlight-sim demo --live --out out/live

test: $(VENV)/has-sim $(VENV)/has-dev
	$(BIN)/pytest $(ARGS)

# mypy needs torch's types.
lint: $(VENV)/has-sim $(VENV)/has-dev $(VENV)/has-train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

benchmarks: $(VENV)/has-sim $(VENV)/has-dev $(VENV)/has-train $(VENV)/has-peers
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

.SECONDARY:

clean:
	rm -rf $(VENV) build dist out
