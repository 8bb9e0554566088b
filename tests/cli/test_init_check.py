"""`gridenv init` and `gridenv check`."""

import argparse
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import gridenv
from gridenv.cli import check, init
from gridenv.errors import InputError
from gridenv.loading import load_scenario
from tests.playing import make
from tests.scenarios.series_files import HOME_A, SCENARIO, readings, write_csv


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, *arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    result, text = command.run(parser.parse_args(map(str, arguments)))
    return json.loads(json.dumps(result, allow_nan=False)), text


def write(name, header):
    return write_csv(Path(name), readings(9)[..., : header.count(",")], header=header)


def test_roles_come_from_units_and_names():
    prices = write("prices.csv", "MTU (CET/CEST),Preis [€/MWh]")
    plants = write("plants.csv", "time,Gas [MW],Wind [MW],Wind forecast [MW],Photovoltaik [MW]")
    meters = write("meters.csv", "time,tariff (p/kWh),a (kWh),b (kWh)")
    result, text = run(init, meters, plants, prices, "--out", "sub/s.toml")
    assert result["problem"] is None
    assert result["roles"] == {
        "meters.csv": {"load": ["a (kWh)", "b (kWh)"]},
        "plants.csv": {"supply": ["Wind [MW]", "Photovoltaik [MW]"]},
        "prices.csv": {"spot_price": ["Preis [€/MWh]"]},
    }
    assert "Assumed: meters.csv, plants.csv is in Europe/Brussels" in text
    assert '#     "Gas [MW]"' in Path("sub/s.toml").read_text(encoding="utf-8")
    assert load_scenario("sub/s.toml").n_homes == 2


def test_flags_settle_zone_unit_and_columns():
    files = write("p.csv", "time (UTC),Price,Volume"), write("g.csv", "time,Gas MW,Wind MW")
    with pytest.raises(InputError, match="--unit"):
        run(init, *files)
    with pytest.raises(InputError, match=r"g\.csv states no time zone.*--timezone"):
        run(init, *files, "--unit", "price=GBP/MWh")
    flags = ["--unit", "price=GBP/MWh", "--timezone", "UTC", "--supply", "gas*"]
    assert run(init, *files, *flags)[0]["problem"] is None
    written = tomllib.loads(Path("scenario.toml").read_text())
    assert (written["spot_price"]["unit"], written["supply"]["column"]) == ("GBP/MWh", "Gas MW")


def test_long_tables_are_filtered_or_spread():
    times = np.datetime64("2024-01-01T00:00") + 60 * np.arange(24 * 8)
    for name, header in (("p.csv", "time,zone,EUR/kWh"), ("m.csv", "time,meter,kWh")):
        rows = [f"{time},{key},{value}" for time in times for key, value in (("A", 1), ("B", 2))]
        Path(name).write_text("\n".join([header, *rows]))
    run(init, "p.csv", "m.csv", "--where", "zone=B")
    problem = load_scenario("scenario.toml").draw()
    assert (problem.n_homes, problem.spot_price[0]) == (2, 2)


def test_init_says_what_to_edit_and_never_overwrites():
    write_csv(Path("p.csv"), np.ones((48, 1)), header="time,EUR/MWh")
    result, text = run(init, "p.csv")
    assert result["failed"]
    assert "Too little data" in text
    Path("scenario.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        run(init, "p.csv")
    assert Path("scenario.toml").read_text() == "mine"


def test_check_reports_gaps_and_draws_any_name_as_text():
    values = readings(16)
    values[3, 5, HOME_A] = np.nan
    write_csv(Path("data.csv"), values)
    Path("s.toml").write_text(r"name = '$\nonsense{$'" + SCENARIO)
    result, text = run(check, "s.toml")
    assert result["splits"] == {"train": 9, "validation": 1, "test": 5}
    assert "1 episode(s) left out: 2024-01-04" in text
    assert "in EUR/MWh, converted to EUR/kWh" in text
    assert Path("s-check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "kind"), [("paper-small", "fixed"), ("wind-spot", "random")])
def test_check_takes_any_scenario(name, kind):
    result, _ = run(check, name, "--plot", "out/p.png")
    assert (result["kind"], result["spot_market"]) == (kind, name == "wind-spot")
    assert Path("out/p.png").exists()


def test_init_writes_the_measured_response_and_check_states_it():
    run(init, write("prices.csv", "time,EUR/MWh"))
    result, text = run(check, "scenario.toml")
    changes = [one["change"] for one in result["price_response"]["changes"]]
    assert changes == pytest.approx([-0.072, 0.075], abs=0.025)
    assert "-8.7% at 5.7 times that; London's 2013 trial: -7.2%" in text

    file = Path("scenario.toml")
    file.write_text(file.read_text().replace("elasticity = 0.05", ""))
    result, _ = run(check, file)
    changes = [one["change"] for one in result["price_response"]["changes"]]
    assert result["elasticity"] == 0.3
    assert changes == pytest.approx([1.5 * (times**-0.2 - 1) for times in (5.7, 0.34)])


@pytest.mark.parametrize(
    ("price", "line"), [(0.1, "-52.2% at 5.7 times"), (2, "use nothing at the usual price of 2")]
)
def test_check_starts_from_the_market_price(price, line):
    utility = '[utility]\nfamily = "quadratic"\npeak = 1\nslope = 1'  # use is 1 − price
    Path("s.toml").write_text(f"supply = [0, 0]\ndemand = [9]\nspot_price = {price}\n{utility}")
    assert line in run(check, "s.toml")[1]


@pytest.mark.parametrize("elasticity", [0.05, 0.07, 0.1])
def test_a_steep_calibration_is_solved_and_its_prices_can_be_posted(elasticity):
    rng = np.random.default_rng(0)
    load, spot = rng.lognormal(-1, 1, (10, 24)), rng.uniform(0.05, 0.3, 24)
    spot[:2] = 0.15, 0.15 * 1.001
    utility = gridenv.IsoelasticUtility.calibrated(load, 0.15, elasticity)
    problem = gridenv.Problem(np.zeros(24), max_use=3 * load, spot_price=spot, utility=utility)
    best = gridenv.solve(problem)
    assert best.status == "optimal" and abs(best.upper_bound - best.welfare) < 1e-4
    assert best.consumption[:, 0] == pytest.approx(load[:, 0], rel=1e-6)
    measured = np.log(best.consumption[:, 1] / load[:, 1]) / np.log(1.001)
    assert measured == pytest.approx(-elasticity, rel=0.01)

    env = make(problem)
    env.reset(seed=0)
    actions = np.array([env.unwrapped.action_for([price]) for price in spot])
    assert np.abs(actions[:, 0]).max() < 0.9 and np.ptp(actions[:, 0]) > 0.2
    assert sum(env.step(one)[1] for one in actions) == pytest.approx(best.welfare, abs=1e-4)


def test_real_exports_work_at_once(shared):
    files = "entsoe_day_ahead_de_2024.csv", "smard_generation_2024_15min.csv"
    run(init, *(shared / "exports" / name for name in files))
    scenario = load_scenario("scenario.toml")
    assert [scenario.episode_count(split) for split in scenario.splits] == [10, 1, 5]
