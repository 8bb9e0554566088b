import functools
import gc
import multiprocessing
from pathlib import Path

import gymnasium as gym
import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the repository. Its files may not be redistributed."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the real data is not shipped")
    return folder


def pytest_configure():
    # With torch, pandas and CVXPY loaded, each full collection takes a quarter of a second.
    gc.set_threshold(50_000)
    # A process that is forked from this server is spared seconds of imports.
    multiprocessing.set_forkserver_preload(["stable_baselines3", "torch._dynamo"])


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def _gymnasiums_own_time_limit():
    """Importing RL Zoo replaces it for the whole process, which would change later tests."""
    own = gym.wrappers.TimeLimit
    yield
    gym.wrappers.TimeLimit = gym.wrappers.common.TimeLimit = gym.envs.registration.TimeLimit = own


@pytest.fixture
def no_causal_bound(monkeypatch):
    """For tests that never read the bound, which is most of the cost of scoring a random scenario.

    The optimum stands in for it, as it does in a scenario too large for a value function.
    """
    monkeypatch.setattr("gridenv.evaluation.compare.causal_bounds", lambda *given: given[-1])


@pytest.fixture(scope="session")
def _record_oracle_once():
    from gridenv.evaluation.records import record_oracle

    return functools.cache(record_oracle)


@pytest.fixture
def shared_optima(monkeypatch, _record_oracle_once):
    """Scoring and training reuse the optimal and greedy episodes that earlier tests solved."""
    for module in ("gridenv.evaluation.compare", "gridenv.rl.training"):
        monkeypatch.setattr(f"{module}.record_oracle", _record_oracle_once)
