"""Functions and torch modules, bare and behind wrappers."""

import copy
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import gridenv
from gridenv.policies.agent import shipped_agents
from tests.evaluation.by_hand import EPISODES, SCENARIO, plain, returns_in, scored

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def rule(seen):
    """Every entry matters. It takes one observation or many."""
    return 0.2 * np.stack([np.sin(seen.sum(axis=-1)), np.cos(seen[..., 0])], axis=-1)


def test_a_stateful_function_sees_the_scored_episodes_and_no_others():
    def logging_into(log):
        return lambda seen: log.append(seen.copy()) or rule(seen)

    expected = []
    returns_in(plain(), logging_into(expected))
    for options in ({}, {"wrappers": wrappers.ClipAction}):
        log = []
        scores = gridenv.evaluate(
            SCENARIO, logging_into(log), baselines=[], episodes=EPISODES, **options
        )
        assert np.array_equal(log, expected)
        assert scores.decision_seconds["agent"] > 0


def test_a_batched_function_gets_rows():
    sizes = []

    def batched(seen):
        sizes.append(len(seen))
        return rule(seen[:, :])

    expected = returns_in(plain(), rule)
    assert scored(batched, batched=True) == pytest.approx(expected)
    assert sum(sizes) == 5 * EPISODES and max(sizes) > 1
    assert scored(batched, batched=True, wrappers=wrappers.ClipAction) == pytest.approx(expected)
    with pytest.raises(IndexError, match="batched=True"):
        scored(batched)


def test_a_torch_module_plays_in_eval_mode_and_is_left_as_it_was():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    nn, size = torch.nn, plain().observation_space.shape[0]
    net = nn.Sequential(nn.BatchNorm1d(size), nn.Dropout(), nn.Linear(size, 2)).double()
    twin = copy.deepcopy(net).eval()

    def with_gradient(seen):
        return twin(torch.tensor(seen).double()[None])[0]

    expected = returns_in(plain(), lambda seen: with_gradient(seen).detach().numpy())
    assert scored(net) == pytest.approx(expected, rel=1e-5)
    assert scored(net, batched=True) == pytest.approx(expected, rel=1e-5)
    assert scored(with_gradient) == pytest.approx(expected, rel=1e-5)
    assert net.training and net[0].num_batches_tracked == 0
    with pytest.raises(gridenv.InputError, match="failed on observations"):
        scored(nn.Linear(7, 2))
    with pytest.raises(gridenv.InputError, match="returned a tuple"):
        scored(nn.GRU(size, 2))


def test_the_reward_scored_is_the_plain_one_and_the_metrics_are_whole():
    def wrap(env):
        return wrappers.TransformReward(env, lambda reward: 100 * reward)

    policies = {"bare": rule, "wrapped": rule}
    options = {"baselines": [], "episodes": 3, "wrappers": {"wrapped": wrap}}
    scores = gridenv.evaluate(SCENARIO, policies, **options).policies
    assert scores["wrapped"] == scores["bare"]


def test_a_normaliser_keeps_the_statistics_of_training():
    trained = wrappers.NormalizeObservation(plain("train", observation="households"))
    returns_in(trained, rule)
    count = trained.obs_rms.count

    def restored(env):
        env = wrappers.NormalizeObservation(env)
        env.obs_rms = trained.obs_rms
        return env

    frozen = restored(plain(observation="households"))
    frozen.update_running_mean = False
    expected = returns_in(frozen, rule)
    assert scored(rule, wrappers=trained) == pytest.approx(expected)
    assert scored(rule, wrappers=restored, observation="households") == pytest.approx(expected)
    assert trained.obs_rms.count == count and trained.update_running_mean


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_gymnasiums_vector_wrappers(mode):
    envs = gym.make_vec("gridenv/PaperSmallNoisy-v0", 4, vectorization_mode=mode)
    envs = wrappers.vector.NormalizeObservation(envs)
    envs.reset(seed=0)
    for _ in range(12):
        envs.step(np.full((4, 2), 0.1, np.float32))
    mean, deviation = envs.obs_rms.mean.copy(), np.sqrt(envs.obs_rms.var + envs.epsilon)

    def clipped(seen):
        return rule(np.clip(seen, -2, 2))

    expected = returns_in(plain(), lambda seen: clipped((seen - mean) / deviation))
    assert scored(clipped, wrappers=envs) == pytest.approx(expected, rel=1e-5)


def test_a_wrapper_that_captured_its_env_reads_the_scored_one():
    def wrap(env):
        def shifted(seen):
            return seen + np.float32(env.unwrapped.problem.supply[0])

        return wrappers.TransformObservation(env, shifted, None)

    trained = wrap(plain("train"))
    trained.reset(seed=9)
    assert scored(rule, wrappers=trained) == pytest.approx(returns_in(wrap(plain()), rule))


class Reseeds(gym.Wrapper):
    def reset(self, **_):
        return self.env.reset(seed=123)


class Repeats(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        return result if result[2] else self.env.step(action)


class Restarts(gym.Wrapper):
    def step(self, action):
        return self.env.reset()[0], *self.env.step(action)[1:]


class Learns(gym.ObservationWrapper):
    level = 0.0

    def observation(self, seen):
        self.level += 0.1
        return seen + self.level


def test_wrappers_cannot_change_which_episodes_are_played():
    assert scored(rule, wrappers=Reseeds) == pytest.approx(returns_in(plain(), rule))


def test_a_wrapper_may_take_several_steps_for_one_action():
    env = wrappers.RecordEpisodeStatistics(plain())
    returns_in(Repeats(env), rule)
    expected = list(env.return_queue)
    assert scored(rule, wrappers=Repeats) == pytest.approx(expected)


def test_a_wrapper_that_cannot_be_frozen_is_warned_of_and_restarted():
    class Restarted(Learns):
        def reset(self, **arguments):
            self.level = 0.0
            return super().reset(**arguments)

    with pytest.warns(UserWarning, match="learns as it plays"):
        found = scored(rule, wrappers=Learns(plain("train")))
    assert found == pytest.approx(returns_in(Restarted(plain()), rule))


def locked():
    env = Reseeds(plain())
    env.lock = threading.Lock()
    return env


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda env: wrappers.TimeLimit(env, 3), "after 3 of 5 steps"),
        (Restarts, "after 1 of 5 steps"),
        (wrappers.NormalizeObservation, "fresh statistics"),
        (lambda env: plain("train"), "wrap the env that it is given"),
        (lambda env: None, "returned None"),
        ([wrappers.ClipAction], "Give the wrapped env"),
        ({"agnet": Reseeds}, "Did you mean 'agent'"),
        (locked(), "Cannot copy"),
        (gym.make("CartPole-v1"), "CartPoleEnv"),
    ],
)
def test_wrappers_that_would_give_a_wrong_score_are_refused(given, message):
    with pytest.raises(gridenv.InputError, match=message):
        scored(rule, wrappers=given)


def test_arguments_that_cannot_be_obeyed_are_refused_or_warned_of():
    agent = shipped_agents(SCENARIO)["ppo"]
    expected = scored(agent, lookahead=agent.lookahead)
    for options, message in [
        ({"lookahead": 0}, "lookahead=2, not 0"),
        ({"observation": "households"}, "observation='summary', not 'households'"),
        ({"batched": True}, "applies to functions"),
    ]:
        with pytest.warns(UserWarning, match=message):
            assert scored(agent, **options) == expected
    with pytest.warns(UserWarning, match="none is given"):
        gridenv.evaluate("paper-small", baselines=[], lookahead=3)
    with pytest.warns(UserWarning, match="episodes is 7, but .* holds 1"):
        assert gridenv.evaluate("paper-small", baselines=[], episodes=7).episodes == 1
    with pytest.raises(gridenv.InputError, match="trained behind none"):
        scored(agent, wrappers=Reseeds)
    with pytest.raises(gridenv.InputError, match="Did you mean 'summary'"):
        scored(agent, observation="sumary")
    with pytest.raises(gridenv.InputError, match="baselines="):
        scored("mpc")
