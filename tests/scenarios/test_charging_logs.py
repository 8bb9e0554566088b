"""Charging logs as operators export them: their times, their bad rows and their chargers."""

import re

import numpy as np
import pandas as pd
import pytest

import gridenv
from gridenv.data import DoubtWarning, GapWarning
from gridenv.errors import InputError
from gridenv.scenarios.series.stays import Placed, deal, one_at_a_time

pytestmark = pytest.mark.filterwarnings("ignore::gridenv.data.GapWarning")

ARRIVALS = pd.date_range("2023-01-09 18:40", periods=12, freq="D")  # in Rome, an hour before UTC
STAY, HOUR = pd.Timedelta(hours=11, minutes=30), pd.Timedelta(hours=1)
ROWS = [f"ann,{time},{time + STAY},8" for time in ARRIVALS]


def load(folder, lines, **keys):
    (folder / "log.csv").write_text("\n".join(lines), "utf-8")
    stays = {"file": str(folder / "log.csv"), "plug_in": "a", "plug_out": "b", "energy": "kWh"}
    car = {"kind": "ev", "efficiency": 1, "max_power": 4, "stays": stays | keys}
    table = {"homes": 1, "spot_price": 0.2, "timezone": "Europe/Rome", "device": [car]}
    return gridenv.load_scenario(table | {"episodes": {"start_hour": 12}})


def assert_the_nights(scenario):
    """The log's span holds ten whole episodes, each with a stay from 18:00 to 07:00."""
    car = scenario.equipment.devices[0]
    assert scenario.dates == [f"2023-01-{day}" for day in range(10, 20)]
    found = np.hstack([car.arrival.values, car.departure.values, car.energy.values])
    assert found == pytest.approx(np.tile([6, 19, 8], (10, 1)))


def serial(time):
    return f"{(time - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.5f}"


# The names of the plug-in's columns, and its cells. Those of the plug-out have b for a.
FORMS = {
    "serial numbers": ("a", serial),
    "Unix time": ("a", lambda time: int((time - HOUR).timestamp())),
    "a short year first": ("a", lambda time: f"{time:%y-%m-%d %H:%M}"),
    "month first": ("a", lambda time: f"{time:%m/%d/%Y %I:%M %p}"),
    "a browser's": ("a", lambda time: f"{time:%a %b %d %Y %T} GMT+0100 (Central European Time)"),
    "a shell's": ("a", lambda time: f"{time - HOUR:%a %b %d %T UTC %Y}"),
    "UTC in the name": ("UTCPlug_a", lambda time: time - HOUR),
    "a date and a clock": ("a d,a t", lambda time: f"{time:%d.%m.%Y,%H:%M}"),
    "a zoned midnight": ("a d,a t", lambda time: f"{time:%Y-%m-%dT00:00+01:00,%H:%M}"),
    "a date and digits": ("a d,a t", lambda time: f"{time:%Y%m%d,%H%M}"),
    "a column of zones": ("a t,a z", lambda time: f"{time - 6 * HOUR},EST"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_time(form, tmp_path):
    names, cells = FORMS[form]
    others = re.sub(r"(?<![a-z])a\b", "b", names)
    lines = [f"{names},{others},kWh", *(f"{cells(t)},{cells(t + STAY)},8" for t in ARRIVALS)]
    assert_the_nights(load(tmp_path, lines, plug_in=names.split(","), plug_out=others.split(",")))


def test_under_one_date_a_night_ends_the_next_day(tmp_path):
    lines = ["day,a,b,kWh", *(f"{time:%F,%R},{time + STAY:%R},8" for time in ARRIVALS)]
    with pytest.raises(InputError, match=r'List the column of the date.*\["Date", "a"\]'):
        load(tmp_path, lines)
    assert_the_nights(load(tmp_path, lines, plug_in=["day", "a"], plug_out=["day", "b"]))


def test_dates_without_their_times(tmp_path):
    lines = ["a,b,kWh", *(f"{time:%F},{time + STAY:%F},8" for time in ARRIVALS)]
    with pytest.raises(InputError, match=r"midnight.* plug_in = \["):
        load(tmp_path, lines)
    with pytest.warns(DoubtWarning, match=r"midnight.* plug_in = \["):
        load(tmp_path, ["a,b,kWh", *(f"{time:%F},{time + STAY},8" for time in ARRIVALS)])


@pytest.mark.parametrize(
    ("title", "name", "cell", "keys"),
    [
        ("Times in UTC", "kWh", "8", {}),
        ("site,utc_offset\nA,0", "energy", "8000 Wh", {}),
        ("Times in UTC", "energy (0.1 kWh)", "80", {}),
        ("Times in UTC", "kWh", "2", {"scale": 4}),
    ],
)
def test_a_stated_zone_and_unit(title, name, cell, keys, tmp_path):
    rows = [f"{time - HOUR},{time + STAY - HOUR},{cell}" for time in ARRIVALS]
    assert_the_nights(load(tmp_path, [title, "", f"a,b,{name}", *rows], energy=name, **keys))


@pytest.mark.parametrize(
    ("row", "key"),
    [
        ("ann,2023-01-12 13:00,,1", "incomplete"),
        (",2023-01-12 13:00,2023-01-12 14:00,1", "incomplete"),
        ("ann,2023-01-12 13:00,2023-01-12 14:00,-1", "unreadable"),
        ("ann,2023-01-12 13:00,2023-01-12 14:00,lots", "unreadable"),
        ("ann,2023-01-12 13:00,14:00,1", "unreadable"),
        ("ann,2023-02-30 13:00,2023-03-01 14:00,1", "unreadable"),
        ("ann,2023-03-26 02:30,2023-03-26 09:00,1", "unreadable"),
        ("ann,2023-01-12 13:00,9999-12-31 23:59,1", "unreadable"),
        ("ann,0001-01-01 00:00,2023-01-12 14:00,1", "unreadable"),
        ("ann,2023-01-12 13:00,2023-01-12 12:00,1", "reversed"),
        ("ann,1970-01-01 01:00,2023-01-12 14:00,1", "stray"),
        ("ann,2000-01-01 01:00,2000-01-01 04:00,1", "stray"),
        ("ann,2023-01-12 13:00,2099-01-01 00:00,1", "stray"),
        (ROWS[3], "repeated"),
        ("ann,2023-01-12 18:40,2023-01-12 20:00,3", "repeated"),
        ("ann,2023-01-12 18:41,2023-01-13 06:11,8", "repeated"),
    ],
)
def test_a_bad_row_is_left_out_and_counted(row, key, tmp_path):
    with pytest.warns(GapWarning, match="of 13 stays, 1 .* left out, from line 14"):
        scenario = load(tmp_path, ["who,a,b,kWh", *ROWS, row], by="who")
    assert scenario.notes["stays"][0][f"{key}_lines"] == [14]
    assert_the_nights(scenario)


def test_a_fault_in_most_rows_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2 .* 12 of 12 stays end before they begin"):
        load(tmp_path, ["who,b,a,kWh", *ROWS])


def test_files_that_overlap_count_each_stay_once(tmp_path):
    (tmp_path / "later.csv").write_text("\n".join(["who,a,b,kWh", *ROWS[5:]]))
    assert_the_nights(load(tmp_path, ["who,a,b,kWh", *ROWS[:8]], file=str(tmp_path / "l*.csv")))


def test_two_cars_with_the_same_times_are_two_stays(tmp_path):
    note = load(tmp_path, ["who,a,b,kWh", *ROWS, ROWS[3].replace("ann", "bo")]).notes["stays"][0]
    assert note["kwh_in_episodes"] == pytest.approx(88)


def test_doubts_of_users(tmp_path):
    with pytest.warns(DoubtWarning, match="1 stay.* overlap another of the same user.* line 14"):
        load(tmp_path, ["who,a,b,kWh", *ROWS, "ann,2023-01-12 20:00,2023-01-12 23:00,5"], by="who")
    two_users = pytest.raises(InputError, match="2 user")
    with pytest.warns(DoubtWarning, match="'Ann' and 'ann'"), two_users:
        load(tmp_path, ["who,a,b,kWh", *ROWS[1:], ROWS[0].title()], by="who")


@pytest.mark.parametrize(
    ("energy", "expected"),
    [
        ((8, 4), [(0, 2, 8), (2, 5, 4)]),
        ((9, 4), [(0, 3, 9), (3, 5, 4)]),
        ((9, 9), [(0, 5, 18)]),
    ],
)
def test_the_shared_step_goes_to_the_stay_that_needs_it(energy, expected):
    stays = Placed(*map(np.array, ([0, 2], [3, 5], energy, [0, 0])))
    placed, sharing = one_at_a_time(stays, np.array([4.0]))
    assert (list(zip(*placed[:3], strict=True)), sharing) == (expected, 1)


def test_a_charger_serves_one_stay_at_a_time_and_no_energy_is_lost():
    rng = np.random.default_rng(0)
    first = np.sort(rng.integers(0, 900, 400))
    stop, energy = first + rng.integers(1, 9, 400), rng.uniform(0, 12, 400)
    placed, _ = one_at_a_time(Placed(first, stop, energy, deal(first, stop, 3)), np.full(3, 4.0))
    plugged = np.zeros((3, 910))
    for start, end, _, owner in zip(*placed, strict=True):
        plugged[owner, start:end] += 1
    assert plugged.max() == 1 and (placed.stop > placed.first).all()
    assert placed.energy.sum() == pytest.approx(energy.sum())


def test_a_busy_home_is_passed_over():
    assert deal(np.array([0, 1, 3, 5]), np.array([9, 2, 4, 6]), 2).tolist() == [0, 1, 1, 1]


def test_plugging_in_again_within_a_step(tmp_path):
    again = [f"ann,{time - 3 * HOUR},{time - HOUR / 2},5" for time in ARRIVALS]
    with pytest.warns(GapWarning, match="12 share a step"):
        car = load(tmp_path, ["who,a,b,kWh", *ROWS, *again], by="who").draw(0, "test").devices[0]
    assert (car.arrival.tolist(), car.departure.tolist()) == ([3, 6], [6, 19])
