import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv import ElectricVehicle, Feeder, InputError, Problem, QuadraticUtility, processes
from gridenv.cli import main
from tests.playing import episode, make, replay

DAY = 6
PRICES = np.array([0.3, 0.25, 0.1, 0.05, 0.1, 0.3])
HOMES = {
    "max_use": 2,
    "utility": QuadraticUtility(0.6, 0.4),
    "battery": [2, 0],
    "storage_cost": 0.05,
}
ONE_DAY = Problem(
    np.zeros(DAY),
    spot_price=PRICES,
    step_hours=24 / DAY,
    devices=[ElectricVehicle([0, 1], [0, 1], [6, 5], [9, 12], wear=0.1)],
    feeders=[Feeder([0, 1], 2), Feeder([1], 0.9)],
    **HOMES,
)
THREE_DAYS = gridenv.RandomScenario(
    homes=2,
    steps=3 * DAY,
    steps_per_day=DAY,
    supply=0,
    spot_price=processes.SpotPrice(0.2, spike_rate=0),
    devices=[ElectricVehicle([0, 1], [1, 7], [6, 12], processes.Noisy(8), wear=0.1)],
    feeders=[Feeder([0, 1], 1.5)],
    **HOMES,
)


def day_ahead(scenario, **options):
    return gym.make("gridenv/DayAhead-v0", scenario=scenario, **options)


def test_the_optimal_prices_reach_the_same_optimum():
    env, best = day_ahead(ONE_DAY, zonal=True).unwrapped, gridenv.solve(ONE_DAY)
    env.reset()
    action = env.action_for(best.prices, best.feeder_prices)
    assert best.feeder_prices.max(axis=1).min() > 0.01
    assert env.prices_for(action) == pytest.approx(best.prices, abs=1e-6)
    assert env.feeder_prices_for(action) == pytest.approx(best.feeder_prices, abs=1e-6)
    _, reward, terminated, *_ = env.step(action)
    assert terminated and reward == pytest.approx(best.welfare, rel=1e-4)
    assert env.problem == ONE_DAY


def test_a_day_is_its_steps_in_the_pricing_env():
    env = day_ahead(THREE_DAYS, households="reactive").unwrapped
    env.reset(seed=4)
    days = [env.step(env.action_for(PRICES)) for _ in range(3)]
    played = replay(make(THREE_DAYS, lookahead=DAY - 1), np.tile(PRICES, 4), seed=4)
    assert [day[2] for day in days] == [False, False, True]
    assert [day[1] for day in days] == pytest.approx(
        played.rewards.reshape(3, DAY).sum(1), rel=1e-6
    )
    assert days[0][4]["load"] == pytest.approx(played.load[:DAY].sum(), rel=1e-6)
    assert days[0][4]["price"] == pytest.approx(PRICES.mean())
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_for(PRICES))


def test_the_observation_forecasts_the_day_from_its_first_step_alone():
    class OtherFuture(gridenv.RandomScenario):
        def realise(self, ids):
            draw = super().realise(ids)
            draw.steps[:, 1, DAY + 1 :] *= 2 if ids.split == "test" else 1
            return draw

    arguments = {"homes": 2, "steps": 3 * DAY, "steps_per_day": DAY} | THREE_DAYS.arguments
    seen = []
    for kind in (gridenv.RandomScenario, OtherFuture):
        env = day_ahead(kind(**arguments), households="reactive", split="test")
        seen.append([env.reset(seed=0)[0], *(env.step(np.zeros(DAY))[0] for _ in range(2))])
    assert np.array_equal(seen[0][:2], seen[1][:2]) and not np.array_equal(seen[0][2], seen[1][2])

    env = day_ahead(ONE_DAY).unwrapped
    shown = dict(zip(env.observation_names, env.reset()[0], strict=True))
    forecast = [shown[f"market_price_period_{k}"] for k in range(DAY)]
    assert env.prices_for(forecast) == pytest.approx(PRICES, abs=1e-6)


def test_evaluate_scores_what_the_env_pays_and_holds_baselines_to_their_day():
    def rising(observation):
        return np.linspace(-0.2, 0.2, DAY) + 0.1 * observation[0]

    scores = gridenv.evaluate(
        THREE_DAYS, rising, baselines=["spot", "oracle-prices"], episodes=2, day_ahead=True
    )
    env, total, done = day_ahead(THREE_DAYS, households="reactive", split="test"), 0, False
    observation = env.reset(seed=1)[0]
    while not done:
        observation, reward, done, *_ = env.step(rising(observation))
        total += reward
    assert scores.policies["agent"]["returns"][1] == pytest.approx(total, rel=1e-6)
    assert scores.households == "day-ahead reactive"
    market = THREE_DAYS.draw(0, "test").spot_price
    mark_ups = (scores.policies["spot"]["samples"][0]["price"] - market).reshape(3, DAY)
    assert np.ptp(mark_ups[:, 0]) < 1e-6 < np.ptp(mark_ups[:, 1:])  # only a day's first is known


def test_it_draws_a_day_as_the_pricing_env_draws_its_steps():
    env = day_ahead(ONE_DAY, households="reactive", render_mode="ansi").unwrapped
    plain = make(ONE_DAY, lookahead=DAY - 1, render_mode="ansi")
    for _ in range(2):  # a reset clears it
        env.reset()
        env.step(np.zeros(DAY))
    episode(plain, lambda *_: np.zeros(DAY))
    assert env.render() == plain.render()


def test_training_and_its_agent(tmp_path, capsys):
    sb3 = pytest.importorskip("stable_baselines3")
    run = gridenv.train(
        THREE_DAYS, tmp_path / "run", day_ahead=True, steps=600, envs=16, rollout=48
    )
    agent, env = gridenv.load_agent(run.folder), day_ahead(THREE_DAYS)
    assert agent(env.reset()[0]) in env.action_space
    scores = run.evaluate(split="validation", episodes=100, baselines=[])
    assert scores.policies["ppo"]["return"] == pytest.approx(max(run.curve["returns"]))
    vectors = sb3.common.vec_env
    plain = vectors.DummyVecEnv([lambda: day_ahead(THREE_DAYS)])
    normalised = vectors.VecNormalize.load(run.folder / "normaliser.pkl", plain)
    both = {"agent": agent, "model": sb3.PPO.load(run.folder / "model.zip", normalised)}
    alike = gridenv.evaluate(THREE_DAYS, both, baselines=[], episodes=3, day_ahead=True).policies
    assert alike["model"]["returns"] == pytest.approx(alike["agent"]["returns"], rel=1e-4)
    with pytest.raises(InputError, match="day_ahead=True"):
        gridenv.evaluate(THREE_DAYS, agent, baselines=[])
    assert main(["evaluate", str(run.folder), "--baselines", "none", "--episodes", "2"]) == 0
    assert "day-ahead reactive" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: day_ahead("paper-small"), "whole days"),
        (lambda: gridenv.evaluate("paper-small", day_ahead=True), "whole days"),
        (lambda: day_ahead(ONE_DAY).unwrapped.action_for([0.1, 0.2]), "the day's 6"),
        (lambda: day_ahead(ONE_DAY).unwrapped.prices_for([0.1, 0.2]), "each step of the day"),
        (lambda: gridenv.evaluate(ONE_DAY, baselines=["clearing"], day_ahead=True), "step by step"),
        (lambda: gridenv.evaluate(ONE_DAY, lookahead=2, day_ahead=True), "lookahead"),
        (lambda: gridenv.train(ONE_DAY, day_ahead=True, lookahead=2), "lookahead"),
    ],
)
def test_what_it_does_not_cover_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
