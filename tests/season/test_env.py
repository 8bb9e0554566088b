"""The season env: its days, what it shows, its streets, and what it refuses."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv import Feeder
from gridenv.envs.sb3 import PricingVecEnv
from gridenv.scenarios.noise import DayIds, first_episodes
from gridenv.scenarios.unknown_street import RANGES, Hidden
from gridenv.season.days import Days
from gridenv.season.slopes import reward_slopes
from tests.pins.scenarios import scenario as pinned_scenario
from tests.season.streets import charges, family_file, season, small_street

INFO = ("welfare", "price", "load", "curtailed", "revenue", "cost", "supply")
STREETS = {
    "unknown": lambda: "unknown-street",
    "priced": small_street,
    "hard": lambda: small_street(None),
    "batteries": lambda: small_street(battery=3),
    "budgets": lambda: small_street(demand=5),
    "no feeder": lambda: small_street(feeders=[]),
}


def day_ids(split, count, day=0):
    return DayIds.first_of(first_episodes(split, count), 28)._replace(days=np.full(count, day))


@pytest.mark.parametrize("name", STREETS)
def test_a_day_is_that_of_the_day_ahead_env(name):
    env, is_at_once = season(STREETS[name](), days=2), []
    info = env.reset(seed=3)[1]
    for day in range(2):
        prices = info["market_prices"] + charges(day, env.scenario.n_steps)
        action = env.action_for(prices)
        assert env.prices_for(action) == pytest.approx(prices, abs=1e-7)
        one_street = env.problem if env.scenario.is_family else env.scenario
        by_step = gym.make("gridenv/DayAhead-v0", scenario=one_street)
        by_step.reset(seed=3 * 2 + day)
        _, expected, _, _, theirs = by_step.step(by_step.unwrapped.action_for(prices))
        is_at_once.append(env.batch.seasons.coming.play_at_once(prices[None])[1][0])
        _, reward, ended, _, info = env.step(action)
        assert reward == pytest.approx(expected, abs=1e-3) and ended == (day == 1)
        assert [info[key] for key in INFO] == pytest.approx([theirs[k] for k in INFO], abs=5e-3)
        hours = env.scenario.equipment.step_hours
        assert info["feeder_load"][0].sum() * hours == pytest.approx(info["load"])
    assert all(is_at_once) == (name in ("unknown", "priced", "no feeder"))


def test_each_step_of_a_day_played_at_once_has_the_load_of_homes_that_plan_each_step():
    env = season(small_street())
    days = Days.drawn(env.scenario, day_ids("train", 12))
    prices = days.market + charges(0, 6)
    at_once, is_played = days.play_at_once(prices)
    by_step = days._play_by_step(days.whole(days.groups[0]), days._tariffs(prices), env.config)
    assert is_played.all() and days.overload(at_once.flows).max() > 1
    assert at_once.flows == pytest.approx(by_step.flows, abs=5e-3)


def test_many_days_played_at_once_never_beat_their_optimum():
    """At the market price, a day without overload is optimal. Eager cars test the search."""
    street = gridenv.load_scenario("unknown-street")
    days = Days.drawn(street, day_ids("validation", 32, day=7))
    played = days.play_at_once(days.market)[0]
    losses = [gridenv.solve(days.problem(k)).welfare for k in range(32)] - played.outcomes[:, 0]
    is_overloaded = days.overload(played.flows).any(axis=(1, 2))
    assert np.abs(losses[~is_overloaded]).max() < 1e-5 < losses[is_overloaded].min()


def test_no_car_gets_more_than_it_needs():
    street = gridenv.load_scenario("unknown-street")
    days = Days.drawn(street, day_ids("train", 3000))
    level = np.full_like(days.market, 0.2)
    flat, wavy = (days.play_at_once(level + size * charges(0, 24))[0] for size in (0, 1e-3))
    assert wavy.flows[:, -1].sum(axis=1) == pytest.approx(flat.flows[:, -1].sum(axis=1), abs=0.01)


@pytest.mark.parametrize("split", ["test", "stress"])
def test_each_days_optimal_prices_reach_its_optimum_and_random_ones_do_not(split):
    env = season(split=split, days=16)
    env.reset(seed=1)
    env.action_space.seed(0)
    for _ in range(16):
        best = gridenv.solve(env.problem)
        assert copy.copy(env).step(0.2 * env.action_space.sample())[1] < best.welfare - 1e-3
        reward = env.step(env.action_for(best.prices + best.feeder_prices[0]))[1]
        assert reward == pytest.approx(best.welfare, abs=1e-3)


def test_the_slopes_tend_to_those_of_the_reward(monkeypatch):
    monkeypatch.setattr("gridenv.season.slopes._NUDGE", 1e-5)
    env = season(small_street(least_wear=0.01))
    days = Days.drawn(env.scenario, day_ids("train", 400))
    prices = days.market + charges(0, 6)
    slopes = reward_slopes(days, prices, env.config, days.play(prices, env.config)).mean(axis=0)

    def reward(change):
        return days.play(prices + change, env.config).outcomes[:, 0].mean()

    differences = np.array([(reward(1e-5 * one) - reward(-1e-5 * one)) / 2e-5 for one in np.eye(6)])
    assert slopes == pytest.approx(differences, abs=0.01 * np.abs(differences).max())


def test_two_streets_with_the_same_meter_readings_give_the_same_observations():
    def street(device):
        feeders = [Feeder([0, 1], 3, overload_price=0.5)]
        idle = {"max_use": [0, 0], "step_hours": 6, "feeders": feeders, "devices": [device]}
        return gridenv.Problem(np.zeros(4), spot_price=[0.3, 0.2, 0.1, 0.2], **idle)

    heating = gridenv.FixedUse(0, power=[0, 4, 2, 0])
    car = gridenv.ElectricVehicle(1, 0, 4, 36, max_power=4, efficiency=1, timer=1)
    envs = [season(street(device), days=4) for device in (heating, car)]
    seen = [[env.reset(seed=0)[0]] for env in envs]
    for day in range(4):
        steps = [env.step(env.action_for(0.2 + charges(day, 4))) for env in envs]
        assert steps[0][1] != steps[1][1] and steps[0][4]["overload"] == pytest.approx(6)
        for own, step in zip(seen, steps, strict=True):
            own.append(step[0])
    assert np.array(seen[0]) == pytest.approx(np.array(seen[1]), abs=1e-6)


def test_the_familys_observation_follows_from_the_market_and_the_meters_alone():
    env = season(days=6)
    observation, info = env.reset(seed=4)
    limit, reference, days = env.scenario.equipment.feeders[0].max_power, 0.2, []
    for day in range(6):
        market = info["market_prices"]
        observation, *_, info = env.step(env.action_for(market + charges(day, 24)))
        loading = info["feeder_load"][0] / limit
        overload = np.maximum(loading - 1, 0)
        days.append(np.array([market / reference, charges(day, 24) / reference, loading, overload]))
        recent = np.mean(days, axis=0) if day < 4 else 0.75 * recent + 0.25 * days[-1]  # noqa: F821
        known = [info["market_prices"] / reference, np.ones(48), days[-1], recent, np.mean(days, 0)]
        expected = [(day + 1) / 6, (day + 1) / (day + 2), *np.concatenate(known, axis=None)]
        assert observation == pytest.approx(expected, abs=1e-5)


def test_streets_keep_to_their_ranges_and_their_splits():
    street = gridenv.load_scenario("unknown-street")
    hidden = {split: street.hidden(day_ids(split, 500)) for split in street.splits}
    assert len(np.unique(np.vstack(list(hidden.values())), axis=0)) == 2000
    ordinary, cars = np.vstack([hidden["train"], hidden["test"]]), Hidden._fields.index("car_share")
    assert ((RANGES[:, 0] <= ordinary) & (ordinary <= RANGES[:, 1])).all()
    assert hidden["stress"][:, cars].min() >= RANGES[cars, 1]
    for split, changes in (("test", []), ("stress", [14])):
        by_day = np.array([street.hidden(day_ids(split, 3, day)) for day in range(28)])
        assert (np.flatnonzero(np.diff(by_day, axis=0).any(axis=(1, 2))) + 1).tolist() == changes


def test_sb3s_batch_gives_a_single_envs_info():
    envs, alone = PricingVecEnv(small_street(), 2, days=2), season(small_street(), days=2)
    envs.seed(4), envs.reset()
    np.testing.assert_equal(envs.reset_infos[1], alone.reset(seed=5)[1])
    np.testing.assert_equal(envs.step(np.full((2, 6), 0.1))[3][1], alone.step([0.1] * 6)[4])


def test_a_file_draws_its_marked_values_once_a_season(tmp_path):
    env, wears = season(family_file(tmp_path), days=3), []
    for seed in range(20):
        env.reset(seed=seed)
        cars = [(env.problem.devices[0], env.step(np.zeros(6)))[0] for _ in range(3)]
        assert len({float(one.wear.flat[0]) for one in cars}) == 1
        assert len({float(one.energy[0]) for one in cars}) == 3
        wears.append(cars[0].wear.flat[0])
    assert len(set(wears)) == 20 and 0.002 <= min(wears) < 0.005 and 0.01 < max(wears) <= 0.02
    with pytest.raises(gridenv.InputError, match="Play it in gridenv/Season-v0"):
        gym.make("gridenv/Pricing-v0", scenario=env.scenario).reset()


def test_a_season_of_data_plays_its_splits_days_in_order(tmp_path):
    data = gridenv.load_scenario(pinned_scenario("data-market", tmp_path))
    held = data.episode_count("test")
    env = season(data, days=held, split="test")
    env.reset(seed=0)
    for day in range(held):
        assert env.problem == data.draw(day, "test")
        env.step(np.zeros(data.n_steps))
    with pytest.warns(UserWarning, match=f"holds {held}, so a season repeats them"):
        season(data, days=held + 1, split="test").reset()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "days is 0"),
        ({"days": 2.5}, "days is 2.5"),
        ({"days": None}, "days is None"),
        ({"days": 10**6}, "past the limit of 10,000"),
        ({"scenario": "ev-street-week"}, "needs episodes of one day, but the scenario has 336"),
        ({"lookahead": 3}, "Leave lookahead out"),
        ({"split": "tset"}, "test"),
    ],
)
def test_a_bad_season_is_refused(options, message):
    with pytest.raises(gridenv.InputError, match=message):
        season(**options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[10, 40]", "[40, 10]"), r"device\[0\].energy.mean.*least value, then its greatest"),
        (("[0.002, 0.02]", "[0, 0.02]"), r"device\[0\].wear"),
        (("log = true", "lg = true"), "lg"),
        (("arrival = 1", "arrival = { per_season = [1, 9] }"), "arrival"),
        (("homes = 6", "homes = { per_season = [6, 8] }"), "homes .* streets share it"),
        (("step_hours = 4", "step_hours = { per_season = [3.9, 4.1] }"), "streets share it"),
        (("home = [0, 1,", "home = [0, { per_season = [1, 3] },"), "whole number"),
        (("max_power = 12", "max_power = { per_season = [0, 0, 1] }"), "least value"),
    ],
)
def test_a_bad_range_is_refused(change, message, tmp_path):
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.load_scenario(family_file(tmp_path, change))


def test_what_a_season_does_not_have_is_refused():
    env = season(small_street(), days=1)
    env.reset(seed=0)
    for ask in (lambda: env.last_response, lambda: env.preview(np.zeros(6))):
        with pytest.raises(gridenv.InputError, match="shows only meters"):
            ask()
    with pytest.raises(gridenv.InputError, match="one for each step of the day"):
        env.action_for([0.1, 0.2])
    with pytest.raises(gridenv.InputError, match="NaN"):
        env.step([np.nan] * 6)
    env.step(np.zeros(6))
    with pytest.raises(gym.error.ResetNeeded):
        env.problem  # noqa: B018


def test_the_text_shows_each_day_played():
    env = season(small_street(), days=3, render_mode="ansi")
    env.reset(seed=0)
    reward = env.step(np.zeros(6))[1]
    title, _, row = env.render().splitlines()
    assert "1 of 3 days" in title and float(row.split()[-1]) == pytest.approx(reward, rel=1e-3)
