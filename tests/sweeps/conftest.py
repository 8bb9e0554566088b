import pytest

from gridenv.sweeps.driver import sweep
from tests.scenarios.series_files import SCENARIO, readings, write_csv
from tests.sweeps.processes import PATIENCE, start

SWEEP = """
format = 1
scenarios = ["days.toml"]
seeds = [0, 1]
episodes = 3
baselines = ["clearing"]
[settings.default]
steps = 2000
"""


def write_sweep(folder):
    write_csv(folder / "data.csv", readings(16))
    stress = "[episodes]\nstress = [[2024-01-06, 2024-01-07]]\n"
    (folder / "days.toml").write_text(f'name = "../<script>"\n{SCENARIO}{stress}')
    (folder / "sweep.toml").write_text(SWEEP)
    return folder / "sweep.toml"


@pytest.fixture
def sweep_file(tmp_path):
    return write_sweep(tmp_path)


@pytest.fixture(scope="session")
def local_sweep(tmp_path_factory):
    """The folder of that sweep, run undisturbed on this machine."""
    home = tmp_path_factory.mktemp("local")
    tally = sweep(write_sweep(home), home / "out", workers=2)
    assert (len(tally.finished), tally.failed) == (3, {})
    return home / "out"


@pytest.fixture
def launch():
    """Starts processes that do not outlive the test."""
    started = []

    def launch_one(*words, **options):
        started.append(start(*words, **options))
        return started[-1]

    yield launch_one
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate(timeout=PATIENCE)
