import numpy as np
import pytest
from scipy import stats

import gridenv
from baselines.fit_processes import fit, fit_homes, fit_prices, fit_solar, fit_wind
from gridenv.policies.view import PolicyView
from gridenv.scenarios import fitted
from gridenv.scenarios.noise import Noise, first_episodes
from gridenv.scenarios.process import Clock
from gridenv.scenarios.processes import Noisy, Outages, Solar, SpotPrice, Wind
from gridenv.simulation.observation.forecast import SUPPLY_SIGNAL
from tests.playing import episode, make


def sample(process, episodes=4000, length=24, steps_per_day=24):
    return process.sample(Noise.of(first_episodes("train", episodes)), length, Clock(steps_per_day))


def test_noise_is_normal_autocorrelated_and_independent():
    noise = Noise.of(first_episodes("train", 20_000))
    draws = noise.normal(5, 0.8)
    assert stats.kstest(draws[:, 4], "norm").pvalue > 0.01
    assert np.corrcoef(draws.T)[0] == pytest.approx(0.8 ** np.arange(5), abs=0.02)
    for other in (np.roll(draws[:, 0], 1), noise.part("x").normal(1)[:, 0]):
        assert abs(np.corrcoef(draws[:, 0], other)[0, 1]) < 0.03


def test_the_constants_are_the_fit(shared):
    for name, value in fit(shared / "data").items():
        assert getattr(fitted, name) == pytest.approx(value), name


def test_the_fit_recovers_the_processes_own_parameters():
    wind = fit_wind(sample(Wind(1, persistence=0.9), 1, 24 * 2000).reshape(-1, 24))
    assert wind["WIND_PERSISTENCE"] == pytest.approx(0.9, abs=0.02)
    solar = fit_solar(sample(Solar(1), 1, 24 * 500).reshape(-1, 24))
    assert solar["SOLAR_SHAPE"] == pytest.approx(fitted.SOLAR_SHAPE, abs=0.03)


def test_the_fit_recovers_the_prices_and_the_homes():
    calm = SpotPrice(1, variation=0.2, persistence=0.8, spike_rate=0.03, spike_size=20)
    prices = fit_prices(sample(calm, 1, 24 * 2000).reshape(-1, 24))
    assert prices["PRICE_SHAPE"] == pytest.approx(fitted.PRICE_SHAPE, rel=0.03)
    assert prices["PRICE_VARIATION"] == pytest.approx(0.2, rel=0.05)
    assert prices["PRICE_PERSISTENCE"] == pytest.approx(0.8, abs=0.02)
    assert (prices["SPIKE_PERCENT"], prices["SPIKE_SIZE"]) == pytest.approx((3, 20), rel=0.1)

    sizes = np.exp([-0.5, 0.5])
    days = np.exp([-0.3, 0.3])
    shape = np.linspace(0.5, 1.5, 24)
    homes = fit_homes(np.einsum("d,h,n->dhn", days, shape, sizes))
    assert homes["HOME_SHAPE"] == pytest.approx(shape)
    assert (homes["HOME_SIZE_VARIATION"], homes["BUDGET_VARIATION"]) == pytest.approx((0.5, 0.3))


def test_each_process_does_what_it_says():
    assert sample(Noisy(3, 0.4)).mean() == pytest.approx(3, rel=0.01)
    solar = sample(Solar(10), length=48, steps_per_day=48)
    assert not solar[:, :12].any() and 0 < solar[:, 24].min() < solar.max() < 10
    down = sample(Outages(5.0, rate=0.5, hours=4), length=240) == 0
    assert down[:, 1:][down[:, :-1]].mean() == pytest.approx(3 / 4, abs=0.01)
    prices = (
        sample(SpotPrice(1, variation=0, spike_rate=0.05, negative_rate=0.1)) / fitted.PRICE_SHAPE
    )
    assert ((prices > 2).mean(), (prices < 0).mean()) == pytest.approx((0.05, 0.1), abs=0.005)


def test_forecast_error_grows_with_lead_and_beats_the_mean():
    scenario = gridenv.load_scenario("wind-spot")
    drawn = scenario.episodes(first_episodes("test", 1000))
    paths = scenario.calibration.forecaster.paths(drawn.signals, drawn.typical, 4)
    errors = (paths - drawn.signals[..., 4:])[:, SUPPLY_SIGNAL].std(axis=0)
    assert errors[0] == 0 and (np.diff(errors[[0, 1, 3, 7, 15]]) > 0).all()
    assert errors[1] < 0.25 * drawn.signals[:, SUPPLY_SIGNAL, 5].std()


def test_the_observation_holds_the_same_forecast():
    env = make("wind-spot").unwrapped
    env.reset(seed=2)
    seen = dict(zip(env.observation_names, env.step([0, 0])[0], strict=True))
    path = PolicyView(env.batch).forecasts()[0, SUPPLY_SIGNAL] / (
        20 * env.scenario.calibration.energy
    )
    shown = [seen[f"supply_{window}"] for window in ("now", "next", "2_to_4", "5_to_12", "rest")]
    assert shown == pytest.approx([*path[:2], path[2:5].mean(), path[5:13].mean(), path[1:].mean()])


def test_a_process_of_ones_own():
    def tides(rng, length):
        return 2 + np.sin(np.arange(length) + rng.uniform(0, 6))

    env = make(gridenv.RandomScenario(homes=2, steps=6, supply=tides, demand=5))
    first, again, other = (episode(env, lambda *_: [0, 0], seed).supply for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert 1 <= first.min() < first.max() <= 3


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"supply": lambda rng, n: rng.normal(size=n)}, "process for supply drew -"),
        ({"supply": lambda rng, n: [1, 2]}, r"has shape \(2,\)"),
        ({"supply": lambda rng, n: [np.nan] * n}, "NaN"),
        ({"supply": 1, "batery": 1}, "Did you mean 'battery'"),
        ({"supply": 1, "max_use": Noisy()}, "Unknown random field"),
        ({}, "supply is missing"),
    ],
)
def test_bad_scenarios(fields, message):
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.RandomScenario(homes=2, steps=6, demand=5, **fields)


def test_a_steep_utility_without_a_market_gets_a_reference_price_near_its_optimal_one():
    utility = gridenv.IsoelasticUtility.calibrated(np.ones(4), price=5.0, elasticity=0.05)
    problem = gridenv.Problem(np.full(6, 4.0), np.full(4, np.inf), utility=utility, max_use=2)
    assert gridenv.solve(problem).prices == pytest.approx(5.0, rel=1e-3)
    assert gridenv.load_scenario(problem).calibration.prices.reference == 5.0
