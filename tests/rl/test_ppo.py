import numpy as np
import pytest

import gridenv
from gridenv.rl.settings import Settings

sb3 = pytest.importorskip("stable_baselines3")

from gridenv.rl.models import build_model, set_noise  # noqa: E402
from gridenv.rl.numpy_ppo import NumpyPPO  # noqa: E402
from gridenv.rl.training_env import TrainingEnv  # noqa: E402

# Two steps of four envs. With twins=2, the second pair's episode has a hundred times the stakes.
ADVANTAGES = [[11, 9, 300, 100], [-2, 12, -200, 1200]]
CENTRED = [[1, -1, 100, -100], [-7, 7, -700, 700]]
EQUALISED = [[0.2, -0.2, 0.2, -0.2], [-1.4, 1.4, -1.4, 1.4]]  # √((1 + 49) / 2) is 5


@pytest.mark.parametrize(
    ("twins", "equalise", "advantages", "returns_less_values"),
    [
        (1, False, ADVANTAGES, ADVANTAGES),
        (2, False, CENTRED, CENTRED),
        (2, True, EQUALISED, CENTRED),
    ],
)
@pytest.mark.parametrize("learner", [NumpyPPO, sb3.PPO])
def test_what_ppo_learns_from(
    monkeypatch, learner, twins, equalise, advantages, returns_less_values
):
    monkeypatch.setattr("gridenv.rl.ppo.numpy_ppo_works", lambda: learner is NumpyPPO)
    scenario = gridenv.load_scenario(gridenv.Problem([1, 2], [2], 1))
    model = build_model(scenario, Settings(envs=4, rollout=8, twins=twins, equalise=equalise), None)
    buffer = model.rollout_buffer
    buffer.values[:] = np.arange(8).reshape(2, 4)
    buffer.advantages[:] = ADVANTAGES
    buffer.returns[:] = buffer.advantages + buffer.values
    seen = []
    monkeypatch.setattr(
        learner,
        "train",
        lambda _: seen.extend([buffer.advantages, buffer.returns - buffer.values]),
    )
    model.train()
    np.testing.assert_allclose(seen, [advantages, returns_less_values], rtol=1e-6)


@pytest.mark.parametrize("given", [{}, {"depth": 3, "lookahead": 0, "learning_rate": 3e-3}])
def test_numpy_takes_the_steps_that_stable_baselines3_takes(given, monkeypatch):
    settings = Settings(envs=8, rollout=192, batch_size=64, **given)

    def weights_after(steps):
        model = build_model(gridenv.load_scenario("solar-day"), settings, None)
        set_noise(model, settings, 0.0)
        model.learn(steps)
        return model.policy.parameters_to_vector(), model.logger.name_to_value

    (first, _), (ours, logged) = weights_after(0), weights_after(3 * 192)
    monkeypatch.setattr("gridenv.rl.ppo.numpy_ppo_works", lambda: False)
    monkeypatch.delattr(NumpyPPO, "train")
    monkeypatch.delattr(NumpyPPO, "collect_rollouts")
    theirs, their_log = weights_after(3 * 192)
    assert np.linalg.norm(ours - theirs) < 1e-3 * np.linalg.norm(theirs - first)
    for name in ("policy_gradient_loss", "value_loss", "clip_fraction", "explained_variance"):
        assert logged[f"train/{name}"] == pytest.approx(their_log[f"train/{name}"], abs=1e-4)


@pytest.mark.parametrize("algorithm", ["ppo", "td3"])
def test_a_huge_constant_in_the_utility_does_not_drown_the_rewards(algorithm):
    utility = gridenv.IsoelasticUtility.calibrated(1.0, 0.1, 0.05)
    problem = gridenv.Problem([0, 0], spot_price=0.1, max_use=2, utility=utility)
    env = TrainingEnv(gridenv.load_scenario(problem), Settings(algorithm, envs=4, lookahead=0))
    env.reset()
    actions = np.array([env.batch.actions_for([price]) for price in (0.1, 0.15, 0.2, 0.3)])
    rewards = env.step(actions)[1]
    assert gridenv.solve(problem).welfare > 1e6 and (np.diff(rewards) < 0).all()


def test_neighbouring_envs_share_their_episodes():
    env = TrainingEnv(gridenv.load_scenario("paper-small-noisy"), Settings(envs=6, twins=3))
    env.reset()
    supplies = [tuple(problem.supply) for problem in env.get_attr("problem")]
    assert [supplies.index(supply) for supply in supplies] == [0, 0, 0, 3, 3, 3]
