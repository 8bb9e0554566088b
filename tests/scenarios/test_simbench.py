"""simbench-street, against SimBench's own files."""

import csv
import importlib.util
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridenv
from gridenv.errors import MissingExtraError
from gridenv.scenarios.simbench.street import simbench_street

PACKAGE = importlib.util.find_spec("simbench")
needs_simbench = pytest.mark.skipif(PACKAGE is None, reason="simbench is not installed")


@pytest.fixture(scope="module")
def street():
    return gridenv.load_scenario("simbench-street")


def rows_of(table, keep):
    folder = Path(PACKAGE.origin).parent / "networks" / "1-complete_data-mixed-all-2-sw"
    with (folder / f"{table}.csv").open() as text:
        names = next(text).strip().split(";")
        return list(csv.DictReader(filter(keep, text), names, delimiter=";"))


def noon_to_noon(table, date):
    day = pd.Timestamp(date)
    days = tuple(f"{one:%d.%m.%Y}" for one in (day, day + pd.Timedelta(days=1)))
    return rows_of(table, lambda line: line.startswith(days))[48:144]


def kwh(units, rating, quarters, suffix=""):
    power = [
        sum(1000 * float(one[rating]) * float(row[one["profile"] + suffix]) for one in units)
        for row in quarters
    ]
    return np.reshape(power, (24, 4)).sum(axis=1) / 4


@needs_simbench
@pytest.mark.parametrize("episode", [3, 50])  # on winter time and on summer time
def test_an_episode_holds_its_days_profiles(street, episode):
    index = street.members["test"][episode]
    date, problem = street.dates[index], street.draw(episode, "test")
    loads, roofs = (rows_of(name, lambda line: ";LV2.101;" in line) for name in ("Load", "RES"))
    quarters = noon_to_noon("LoadProfile", date)
    homes = [one for one in loads if one["profile"][:2] == "H0" or one["profile"][0] == "G"]
    metered = kwh(homes, "pLoad", quarters, "_pload")
    assert street.series["load"][index].sum(axis=1) == pytest.approx(metered)
    solar = kwh(roofs, "pRES", noon_to_noon("RESProfile", date))
    assert problem.rooftop_solar.sum(axis=0) == pytest.approx(solar)

    # Home 0 has the first charger, on the episode's own day.
    charger = next(one for one in loads if "LS_" in one["profile"])
    charged = kwh([charger], "pLoad", quarters, "_pload")
    cars, pumps = street.equipment.devices
    assert cars.energy.values[index, 0] == pytest.approx(0.9 * charged.sum())
    assert cars.arrival.values[index, 0] == np.argmax(charged > 0)

    # At the last step, holding the setpoint takes the profile's mean over the episode.
    share = np.mean([float(row["Soil_Alternative_1_pload"]) for row in quarters])
    upkeep = (20 - pumps.outdoor.values[index, -1]) / pumps.resistance / pumps.cop
    assert upkeep == pytest.approx(share * pumps.max_power)


@needs_simbench
def test_the_scenario_is_fixed(street):
    """A release of simbench with other data would be another version of the scenario."""
    assert [street.episode_count(split) for split in street.splits] == [223, 28, 112]
    cars, pumps = street.equipment.devices
    tables = [*street.series.values(), cars.energy.values, pumps.outdoor.values]
    assert [one.sum() for one in tables] == pytest.approx(
        [256570.89, 153159.46, 72861.48, 136802.54], rel=1e-6
    )
    assert (street.n_homes, street.equipment.feeders[0].max_power) == (93, 232.5)


@needs_simbench
def test_cars_can_be_filled_and_keep_to_their_split(street):
    cars = street.equipment.devices[0]
    hours = cars.departure.values - cars.arrival.values
    assert (cars.energy.values <= 0.9 * cars.max_power * hours).all()
    for members in street.members.values():  # homes 0 and 11 share a charger's profile
        first, again = cars.energy.values[members][:, [0, 11]].T
        assert (first != again).any() and sorted(first) == sorted(again)


@needs_simbench
def test_the_transformer_binds_in_winter_and_not_in_summer(street):
    dates = [street.dates[k] for k in street.members["test"]]
    winter, summer = (
        gridenv.solve(street.draw(next(k for k, d in enumerate(dates) if month in d), "test"))
        for month in ("-01-", "-07-")
    )
    assert winter.feeder_prices.max() > 0.01 and np.abs(summer.feeder_prices).max() < 1e-6


def test_without_the_package_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "simbench", None)
    with pytest.raises(MissingExtraError, match=r'pip install "\.\[simbench\]"'):
        simbench_street()


def test_other_scenarios_load_nothing_of_it():
    code = (
        "import sys, gridenv; gridenv.load_scenario('paper-small');"
        "print({'pandas', 'simbench'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@needs_simbench
def test_in_version_1_no_day_foretells_another(street):
    def stays(scenario):
        cars, days = scenario.equipment.devices[0], scenario.members["test"]
        parts = (cars.arrival, cars.departure, cars.energy)
        return np.stack([one.values[days] for one in parts], axis=2)

    def share_seen_before(by_day):
        came = [tuple(stay) for day in by_day for stay in day if stay[2] > 0]
        return 1 - len(set(came)) / len(came)

    def best_forecast(by_day):
        """Of whether a car comes, from that of a home some days before."""
        comes = by_day[..., 2] > 0
        pairs = ((comes[lag:, lag:], comes[:-lag, :-lag]) for lag in range(1, 30))
        return max(np.mean(now == before) for now, before in pairs)

    later = gridenv.load_scenario("simbench-street-v1")
    old, new = stays(street), stays(later)
    assert share_seen_before(old) > 0.88 and best_forecast(old) == 1
    assert share_seen_before(new) < 0.02 and best_forecast(new) < 0.55
    standard_errors = old.std(axis=(0, 1)) / np.sqrt(old[..., 0].size)
    assert (np.abs((new - old).mean(axis=(0, 1))) < 4 * standard_errors).all()
    cars = later.equipment.devices[0]
    assert (new[..., 2] <= 0.9 * cars.max_power * (new[..., 1] - new[..., 0]) + 1e-9).all()
    assert later.dates == street.dates and (later.series["load"] == street.series["load"]).all()
