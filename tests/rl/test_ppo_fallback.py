"""PPO under releases of Stable-Baselines3 and torch whose private state has changed."""

import inspect
import sys
import warnings

import numpy as np
import pytest

import gridenv
from tests.rl.test_resuming import NOISY, kill, outcome, stop_training

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")

from gridenv.rl.models import build_model  # noqa: E402
from gridenv.rl.numpy_trial import numpy_ppo_works  # noqa: E402
from gridenv.rl.settings import Settings  # noqa: E402

SETTINGS = {"width": 8, "envs": 8, "twins": 4, "steps": 240, "rollout": 80}

pytestmark = pytest.mark.usefixtures("shared_optima")


def renaming(package, old):
    """Gives an attribute, a method or a key another name in all the code of a package."""

    def renamed(items):
        return tuple(f"{old}_2" if isinstance(one, str) and one == old else one for one in items)

    def change(patch):
        modules = [module for name, module in sys.modules.items() if name.startswith(package)]
        members = [one for module in modules for one in vars(module).values()]
        classes = {one for one in members if inspect.isclass(one) and package in one.__module__}
        for kind in classes:
            members += vars(kind).values()
            if old in vars(kind):
                patch.setattr(kind, f"{old}_2", vars(kind)[old], raising=False)
                patch.delattr(kind, old)
        for function in map(inspect.unwrap, filter(inspect.isfunction, members)):
            code = function.__code__
            if old in (*code.co_names, *code.co_consts):
                parts = {"co_names": renamed(code.co_names), "co_consts": renamed(code.co_consts)}
                patch.setattr(function, "__code__", code.replace(**parts))

    return change


def arrays_are_copies(patch):
    """Nothing fails, but a step in NumPy no longer reaches the network."""
    shared = torch.Tensor.numpy
    patch.setattr(torch.Tensor, "numpy", lambda tensor: shared(tensor).copy())


def the_buffer_counts_its_rows(patch):
    """Nothing fails, but rows that were not added by `add` get no advantage."""
    buffer = sb3.common.buffers.RolloutBuffer
    compute = buffer.compute_returns_and_advantage

    def compute_for_added_rows(self, *arguments, **options):
        compute(self, *arguments, **options)
        self.advantages[self.pos :] = 0

    patch.setattr(buffer, "compute_returns_and_advantage", compute_for_added_rows)


CHANGES = {
    "last observation": renaming("stable_baselines3", "_last_obs"),
    "learning rate": renaming("stable_baselines3", "_update_learning_rate"),
    "count of updates": renaming("stable_baselines3", "_n_updates"),
    "moments": renaming("torch.optim", "exp_avg"),
    "copies": arrays_are_copies,
    "buffer": the_buffer_counts_its_rows,
}


@pytest.fixture(scope="module")
def in_numpy(tmp_path_factory):
    run = gridenv.train(NOISY, tmp_path_factory.mktemp("numpy"), **SETTINGS)
    return run.curve["returns"]


@pytest.fixture
def _untried():
    numpy_ppo_works.cache_clear()
    yield
    numpy_ppo_works.cache_clear()


@pytest.mark.usefixtures("_untried")
@pytest.mark.filterwarnings("error")
def test_the_installed_releases_use_numpy_and_the_trial_leaves_the_seeds_alone():
    def weights():
        model = build_model(gridenv.load_scenario(NOISY), Settings(**SETTINGS), None)
        assert model.uses_numpy
        return model.learn(80).policy.parameters_to_vector()

    assert np.array_equal(weights(), weights())


@pytest.mark.usefixtures("_untried")
@pytest.mark.parametrize("change", CHANGES)
def test_it_warns_once_learns_the_same_and_resumes(in_numpy, change, monkeypatch, tmp_path):
    CHANGES[change](monkeypatch)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        unbroken = gridenv.train(NOISY, tmp_path / "unbroken", **SETTINGS)
        stop_training(tmp_path / "stopped", kill, 15, **SETTINGS)
        resumed = gridenv.train(resume=tmp_path / "stopped")
    (message,) = [str(one.message) for one in warned if one.category is RuntimeWarning]
    assert "Stable-Baselines3's own update is used" in message
    assert outcome(resumed) == outcome(unbroken)
    learned, expected = (np.diff(returns) for returns in (unbroken.curve["returns"], in_numpy))
    assert expected.all() and learned == pytest.approx(expected, rel=0.01)
    assert sb3.PPO.load(resumed.folder / "model.zip").num_timesteps > 0


@pytest.mark.parametrize("setting", [{"learning_rate": 1e30}, {"first_noise": 1e-300}])
def test_divergence_is_still_explained(setting, monkeypatch, tmp_path):
    monkeypatch.setattr("gridenv.rl.ppo.numpy_ppo_works", lambda: False)
    with pytest.raises(gridenv.InputError, match="diverged"):
        gridenv.train(NOISY, tmp_path, **SETTINGS | setting)
