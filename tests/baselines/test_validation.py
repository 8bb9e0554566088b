"""The checks of docs/validation.md. Those against PyPSA and pandapower need `[validation]`."""

import numpy as np
import pandas as pd
import pytest

import gridenv
from baselines import london_trial, power_flow, pypsa_street, solar_home
from gridenv.cli.check import LONDON_TRIAL


def test_a_planted_response_is_found_beneath_the_daily_shape(monkeypatch):
    monkeypatch.setattr(london_trial, "RESAMPLES", 100)
    rng = np.random.default_rng(0)
    times = pd.date_range("2013-01-01", periods=48 * 59, freq="30min", tz="UTC")
    is_evening, event = times.hour >= 17, np.repeat(rng.integers(5, size=59), 48)
    price = np.select([is_evening & (event == 0), ~is_evening & (event == 1)], [60, 4], 10)
    flat = rng.uniform(0.3, 0.6, len(times))
    response = np.select([price == 60, price == 4], [0.9, 1.05], 1)
    dynamic = flat * np.where(is_evening, 1.3, 0.8) * response * rng.normal(1, 0.02, len(times))
    columns = {"price_p_per_kwh": price, "dtou_mean_kw": dynamic, "flat_mean_kw": flat}
    high, low = london_trial.measure(pd.DataFrame({"timestamp_utc": times} | columns))
    assert (high.multiple, low.multiple) == (6, 0.4)
    assert high.high - 0.02 < high.low < -0.1 < high.high
    assert low.high - 0.02 < low.low < 0.05 < low.high


def test_check_quotes_the_trial_and_the_low_elasticity_is_near_it(shared):
    found = london_trial.measure(pd.read_csv(shared / "data/lcl_2013_group_means_halfhourly.csv"))
    assert {float(f"{one.multiple:.2g}"): round(one.change, 3) for one in found} == LONDON_TRIAL
    for elasticity, is_near in ((0.05, True), (0.3, False)):
        changes = london_trial.implied("isoelastic", elasticity, [one.multiple for one in found])
        for one, change in zip(found, changes, strict=True):
            assert (abs(change - one.change) < 0.025) == is_near


def test_a_solar_home_worked_by_hand():
    # 12 kWh of load and 2 of sun. The two cheap steps allow 1.5 kWh each, so 7 kWh are dear.
    table = pd.DataFrame(
        {
            "load_kw": [2.0] * 12,
            "pv_kw_of_1_04_kwp": [0, 0, 1.04] + [0] * 9,
            "price_eur_per_kwh": [0.1] * 2 + [0.2] * 10,
        }
    )
    by_hand = [4 * (3 * 0.1 + 7 * 0.2), 0, 4]
    assert list(solar_home.optimum(table).values()) == pytest.approx(by_hand, abs=1e-6)


def test_the_published_solar_home(shared):
    found = solar_home.optimum(pd.read_csv(shared / "data/solarhome_bench_30_days.csv"))
    cost, shed, last_charge = found.values()
    assert (cost, shed) == pytest.approx((solar_home.PUBLISHED, 0), abs=1e-8)
    assert last_charge > 4 - 1e-6


def test_pypsa_finds_the_same_optimum_and_prices():
    pytest.importorskip("pypsa")
    rng = np.random.default_rng(0)
    load, outdoor = rng.uniform(0.2, 0.6, (4, 12)), rng.uniform(0, 8, 12)
    problem = gridenv.Problem(
        supply=np.zeros(12),
        spot_price=rng.uniform(0.05, 0.3, 12),
        max_use=2 * load,
        utility=gridenv.QuadraticUtility.calibrated(load, 0.15, 0.05),
        step_hours=0.5,
        devices=[
            gridenv.ElectricVehicle([0, 3], arrival=[1, 6], departure=[11, 9], energy=[9, 30]),
            gridenv.HeatPump([1, 2], outdoor, cop=2 + outdoor / 8, initial=19, final_price=0.2),
        ],
        feeders=[gridenv.Feeder([0, 1], 5), gridenv.Feeder([2, 3], 6)],
    )
    found = pypsa_street.compare(problem)
    assert found.pypsa_welfare == pytest.approx(found.welfare, abs=1e-5)
    assert found.price_error < 1e-4 and found.power_error < 1e-3
    assert found.highest_feeder_price > 0.1


def test_a_streets_first_homes_keep_their_devices_and_their_share_of_the_limit():
    whole = gridenv.load_scenario("winter-street").draw(0, "test")
    part = pypsa_street.first_homes(whole, 6)
    cars, pumps = part.devices
    assert list(cars.energy) == list(whole.devices[0].energy[whole.devices[0].home < 6])
    assert (part.n_homes, pumps.n_entries, list(part.feeders[1].homes)) == (6, 6, [1, 4])
    assert part.feeders[1].max_power == pytest.approx(whole.feeders[1].max_power * 2 / 13)


@pytest.mark.skipif(not power_flow.PANDAS_SUITS, reason="pandapower fails on pandas 3")
def test_the_power_flow_is_near_the_lossless_one():
    pytest.importorskip("pandapower")
    grid = power_flow.Grid(homes=40, limit=60)
    half, double = (grid.flow(np.full((1, 40), total / 40)) for total in (30, 120))
    assert 0.5 < half.transformer < 0.52 and 2 < double.transformer < 2.3
    assert 0 < half.losses < double.losses < 0.06
    assert double.lowest_voltage < half.lowest_voltage < 1
    assert double.line == pytest.approx(4 * half.line, rel=0.1)
