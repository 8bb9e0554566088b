PYTHON ?= python3
# The torch release that the figures in the docs were measured with.
TORCH ?= torch==2.13.0
BIN = .venv/bin
LOWEST = .venv-lowest
# Train each algorithm, save, load, score and draw; open stored runs; read a file with a time zone.
LOWEST_TESTS = \
	tests/rl/test_training.py::test_the_agent_file_acts_as_the_sb3_model_does \
	"tests/cli/test_commands.py::test_run[paper-small-noisy]" \
	tests/rl/test_resuming.py \
	tests/rl/test_stored_run.py \
	tests/data/test_clock_changes.py

.PHONY: run test lint lowest

run: .venv/.train
	$(BIN)/gridenv run paper-small

test: .venv/.test
	$(BIN)/gridenv evaluate paper-small-noisy --episodes 2 > /dev/null  # compile once, not in each worker
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# An empty PYTHONTZPATH hides the system's time zones, which a slim container lacks.
lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(LOWEST)/kernels PYTHONTZPATH= $(LOWEST)/bin/pytest -q --disable-warnings $(LOWEST_TESTS)

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile "$(TORCH)" pytest psutil \
		--requirement $(LOWEST)/lowest.txt --editable .
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train .venv/.test: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet "$(TORCH)" --editable ".[$*]"
	touch $@
