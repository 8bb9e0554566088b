PYTHON ?= python3
# The torch release that the figures in the docs were measured with.
TORCH ?= torch==2.13.0
BIN = .venv/bin
LOWEST = .venv-lowest
VALIDATION = .venv-validation
# Train, save, load, score and draw; open a stored run; read a file with a time zone.
# Then use each other library once.
LOWEST_TESTS = \
	"tests/cli/test_commands.py::test_run[paper-small-noisy]" \
	"tests/rl/test_training.py::test_the_agent_file_acts_as_the_sb3_model_does[sac]" \
	tests/rl/test_stored_run.py::test_it_gets_the_scores_it_stored \
	tests/data/test_clock_changes.py \
	tests/data/test_forms.py::test_workbook_with_several_sheets \
	"tests/data/test_origins.py::test_a_frame_reads_as_its_csv_does[parquet-long]" \
	tests/envs/test_parallel.py::test_pettingzoo_accepts_it \
	tests/envs/test_rendering.py::test_the_window_shows_each_step_until_closed \
	tests/envs/test_rendering.py::test_record_video_writes_a_frame_for_each_observation \
	"tests/evaluation/test_models.py::test_gymnasiums_wrappers_are_played_or_asked_for[rescaled]" \
	tests/evaluation/test_models.py::test_an_rl_zoo_folder \
	tests/sweeps/test_cluster.py::test_no_scheduler_at_the_address \
	tests/test_datasets.py::test_each_kind_of_policy_replays_exactly

# Bytecode for every installed module would take longer than the rest of an install. So pip writes
# none, and Python must keep it for the few modules that are used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test long docs lint checked unhinted lowest validation

run: .venv/.train
	$(BIN)/gridenv run paper-small

# Bytecode and kernels are compiled first, so that no worker or subprocess does it again.
test: .venv/.test
	$(BIN)/python -m compileall -q gridenv
	$(BIN)/gridenv compile
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "not long"

long: .venv/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -m long

# It runs the tutorials, and fails on any warning, such as that of a broken link.
docs: .venv/.docs
	OMP_NUM_THREADS=1 $(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

checked: .venv/.test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/compiled/checked.py

# With a cache of its own, it cannot reuse baselines that were tuned with the hints.
unhinted: .venv/.test
	NUMBA_CACHE_DIR=$(abspath build/unhinted) OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q \
		--disable-warnings -p tests.compiled.no_hints tests/pins

# An empty PYTHONTZPATH hides the system's time zones, which a slim container lacks.
lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels PYTHONTZPATH= $(LOWEST)/bin/pytest -q \
		--disable-warnings -W "error:gridenv's compiler hints" $(LOWEST_TESTS)

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile "$(TORCH)" pytest psutil \
		--requirement $(LOWEST)/lowest.txt --editable .
	touch $@

# pandapower needs pandas 2, and so an environment of its own. Its numba is that of `make test`,
# whose kernels it finds compiled.
validation: $(VALIDATION)/.installed
	PYTHONPATH=.ci $(VALIDATION)/bin/pytest -q --disable-warnings -p no_skips \
		tests/baselines/test_validation.py::test_pypsa_finds_the_same_optimum_and_prices \
		tests/baselines/test_validation.py::test_the_power_flow_is_near_the_lossless_one

$(VALIDATION)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(VALIDATION)
	$(VALIDATION)/bin/python -m pip install --quiet --no-compile pytest --editable ".[validation]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train .venv/.test .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile "$(TORCH)" --editable ".[$*]"
	@# Only its files are read, and its dependencies would hold pandas back.
	$(if $(filter test docs,$*),$(BIN)/python -m pip install --quiet --no-deps simbench)
	@# Likewise: it pins an old Gymnasium, and the tests run one file of it.
	$(if $(filter test,$*),$(BIN)/python -m pip install --quiet --no-deps safety-gymnasium)
	touch $@
