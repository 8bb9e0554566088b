"""Data scenarios with charging stays, a temperature series and a start hour."""

import json

import numpy as np
import pandas as pd
import pytest

from gridenv.data import GapWarning
from gridenv.errors import InputError
from gridenv.loading import load_scenario
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.storage import to_dict
from tests.playing import make
from tests.scenarios.series_files import (
    HOME_A,
    HOME_B,
    PRICE,
    SCENARIO,
    load_data,
    load_text,
    readings,
    write_csv,
)

pytestmark = pytest.mark.filterwarnings("ignore::gridenv.data.GapWarning")

STREET = "homes = 3\nspot_price = 0.2\nbattery = 0\n[episodes]\nstart_hour = 12\n"
CARS = """
[[device]]
kind = "ev"
home = [2, 0]
max_power = [7, 11]
efficiency = 0.8
[device.stays]
file = "stays.csv"
plug_in = "in"
plug_out = "out"
energy = "kWh"
by = "user"
"""
PUMPS = """
[[device]]
kind = "heat_pump"
home = "all"
cop = { process = "cop" }
[device.outdoor]
file = "air.csv"
"""
# These two set the span: 14 episodes, from noon on 1 January.
ENDS = ["a,2024-01-01 09:00,2024-01-01 10:00,1", "b,2024-01-15 13:00,2024-01-15 14:00,2"]


def with_stays(folder, rows, text=STREET + CARS, ends=ENDS):
    (folder / "stays.csv").write_text("\n".join(["user,in,out,kWh", *ends, *rows]))
    return load_text(folder, text)


def with_air(folder, values, text=STREET + PUMPS, name="air_c"):
    write_csv(folder / "air.csv", np.reshape(values, (-1, 1)), header=f"time,{name}")
    return load_text(folder, text)


def place_of(scenario, date):
    index = scenario.dates.index(date)
    split = str(scenario.labels[index])
    return list(scenario.members[split]).index(index), split


def stays_on(scenario, date):
    """(home, arrival, departure, metered kWh), in order."""
    index, cars = scenario.dates.index(date), scenario.equipment.devices[0]
    arrival, departure, energy = (
        x.values[index] for x in (cars.arrival, cars.departure, cars.energy)
    )
    stays = zip(cars.home, arrival, departure, (energy / cars.efficiency).round(9), strict=True)
    return sorted(stay for stay in stays if stay[1] < stay[2])


def test_each_stay_is_placed_or_accounted_for(tmp_path):
    rows = [
        "b,2024-01-02 18:20,2024-01-03 07:00,10",
        "b,2024-01-02 12:00,2024-01-02 12:00,0.5",
        "a,2024-01-03 08:00,2024-01-04 14:00,30",  # 4, 24 and 2 steps
        "a,2024-01-06 18:00,,5",
        "a,2024-01-07 18:00,2024-01-07 19:00,8",
    ]
    warning = r"of 7 stays, 1 lack .* line 7; 2 lie outside .*; 1 cross .*; 1 took more"
    with pytest.warns(GapWarning, match=warning):
        scenario = with_stays(tmp_path, rows)
    assert stays_on(scenario, "2024-01-02") == [(0, 0, 1, 0.5), (0, 6, 19, 10), (2, 20, 24, 4)]
    assert stays_on(scenario, "2024-01-03") == [(2, 0, 24, 24)]
    assert stays_on(scenario, "2024-01-04") == [(2, 0, 2, 2)]
    assert stays_on(scenario, "2024-01-06") == []
    note = scenario.notes["stays"][0]
    assert (note["kwh_in_episodes"], note["kwh_outside_episodes"]) == pytest.approx((48.5, 3))
    seed, split = place_of(scenario, "2024-01-02")
    cars = scenario.draw(seed, split).devices[0]
    assert split != "train" and cars.max_power.tolist() == [7, 11, 11]
    assert cars.energy == pytest.approx([3.2, 0.4, 8])


def test_without_users_stays_are_dealt_in_turn(tmp_path):
    rows = [f"a,2024-01-02 {hour}:00,2024-01-02 22:00,1" for hour in (18, 19, 20)]
    scenario = with_stays(tmp_path, rows, STREET + CARS.replace('by = "user"', ""))
    assert stays_on(scenario, "2024-01-02") == [(0, 6, 8, 1), (0, 8, 10, 1), (2, 7, 10, 1)]


def test_stays_keep_their_clock_time_over_a_clock_change_and_a_shift(tmp_path):
    ends = ["a,15.10.2024 09:00,15.10.2024 10:00,1", "a,02.11.2024 13:00,02.11.2024 14:00,2"]
    rows = ["a,26.10.2024 18:00,27.10.2024 07:00,9", "a,28.10.2024 18:00,29.10.2024 07:00,9"]
    text = 'timezone = "Europe/Oslo"\n' + STREET + CARS
    scenario = with_stays(tmp_path, rows, text, ends)
    assert stays_on(scenario, "2024-10-26") == [(2, 6, 20, 9)]  # the night has an hour more
    assert stays_on(scenario, "2024-10-28") == [(2, 6, 19, 9)]

    write_csv(tmp_path / "air.csv", np.ones((24 * 40, 1)), "2024-06-01T00", "time,air_c")
    moved = with_stays(tmp_path, rows, text + "shift_weeks = -19\n" + PUMPS, ends)
    assert stays_on(moved, "2024-06-15") == stays_on(moved, "2024-06-17") == [(2, 6, 19, 9)]


@pytest.mark.parametrize(
    ("row", "change", "message"),
    [
        ("a,02/01/2024 18:00,02/01/2024 19:00,1", (), "Set dayfirst"),
        ("c,2024-01-02 18:00,2024-01-02 19:00,1", (), "3 user.*, but home lists 2"),
        ("", (), "No stay lies in an episode"),
        ("", ("by =", "unit = 'kW'\nby ="), "not known as energy"),
        ("", ("by =", "fill = 'zero'\nby ="), "Unknown key 'fill'"),
        ("", ('plug_out = "out"', ""), "plug_out is missing"),
        ("", ('"out"', '"outt"'), "no column 'outt'"),
        ("", ("efficiency", "energy"), "Leave energy out"),
        ("", ('"ev"', '"heat_pump"'), "Only a car has stays"),
        ("", ("= 0.8", "= { file = 'stays.csv' }"), "Only outdoor and stays"),
        ("", ("= 12", "= 12.5"), "start_hour is 12.5"),
        ("", ("= 12", "= 24"), "start_hour is 24"),
    ],
)
def test_bad_stays_are_refused(tmp_path, row, change, message):
    with pytest.raises(InputError, match=message):
        with_stays(tmp_path, [row], (STREET + CARS).replace(*change or ("", "")))


@pytest.mark.parametrize(
    ("name", "zero", "degree"), [("air_c", 0, 1), ("Air (°F)", 32, 1.8), ("t [K]", 273.15, 1)]
)
@pytest.mark.parametrize("minutes", [30, 60, 180])
def test_a_temperature_is_averaged_or_held(tmp_path, name, zero, degree, minutes):
    celsius = np.random.default_rng(0).uniform(-9, 9, 24 * 9)
    text = f"{STREET}step_minutes = {minutes}\n{PUMPS}"
    scenario = with_air(tmp_path, zero + degree * celsius, text, name)
    by_step = celsius[36:60].repeat(60).reshape(-1, minutes).mean(axis=1)
    pumps = scenario.draw(*place_of(scenario, "2024-01-02")).devices[0]
    assert pumps.outdoor.ravel() == pytest.approx(by_step)
    lift = 45 - by_step
    assert pumps.cop.ravel() == pytest.approx(6.81 - 0.121 * lift + 0.00063 * lift**2)


@pytest.mark.parametrize(
    ("name", "value", "key", "message"),
    [
        ("air", 5, "", "the unit of 'air' is not known"),
        ("air_c", 280, "", "280 °C .* no weather reaches"),
        ("air_c", 5, "unit = 'kWh'", "no temperature"),
        ("air_c", 5, "unit = '10 C'", "no temperature"),
        ("air_c", 5, "cumulative = true", "cumulative does not go with a temperature"),
    ],
)
def test_a_bad_temperature_is_refused(tmp_path, name, value, key, message):
    with pytest.raises(InputError, match=message):
        with_air(tmp_path, np.full(24 * 9, value), STREET + PUMPS + key, name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("air (0.1 °C)", ""),
        ("air (0.1 °C)", "unit = 'C'"),
        ("air (0.1 °C)", "unit = 'C'\nscale = 0.1"),
        ("air (0.1 °C)", "scale = 0.1"),
        ("x", "unit = '0.1 C'"),
        ("air_c", "scale = 0.1\ncumulative = false"),
    ],
)
def test_tenths_of_a_degree_are_taken_once(tmp_path, name, keys):
    tenths = np.arange(24 * 9) // 24 * 5  # it keeps rising, but is no running total
    (tmp_path / "air.csv").write_text(
        pd.Series(tenths, pd.date_range("2024-01-01", periods=216, freq="h"), name=name).to_csv(),
        "utf-8",
    )
    outdoor = load_text(tmp_path, STREET + PUMPS + keys).equipment.devices[0].outdoor
    assert outdoor.values.ravel() == pytest.approx(tenths[12:-12] / 10)


def street(folder, air, late_stay):
    write_csv(folder / "air.csv", air.reshape(-1, 1), header="time,air_c")
    rows = [f"a,2024-01-{day:02} 14:00,2024-01-{day:02} 23:00,9" for day in range(1, 15)]
    return with_stays(folder, [*rows, late_stay], STREET + CARS + PUMPS)


@pytest.mark.parametrize("households", ["reactive", "planning"])
def test_nothing_later_is_seen(tmp_path, households):
    air = np.random.default_rng(0).uniform(0, 9, 24 * 16)
    one = street(tmp_path, air, "b,2024-01-02 20:00,2024-01-03 07:00,5")
    air[24 + 20 : 24 + 36] -= 9  # from step 8 of a test episode, to its end
    other = street(tmp_path, air, "b,2024-01-02 22:00,2024-01-03 05:00,25")
    seed, split = place_of(one, "2024-01-02")
    assert split == "test"
    options = {"households": households, "observation": "households", "split": split}
    seen = []
    for env in (make(one, **options), make(other, **options)):
        action = np.zeros(env.action_space.shape, np.float32)
        seen.append([env.reset(seed=seed)[0], *(env.step(action)[0] for _ in range(8))])
    assert np.array_equal(seen[0][:8], seen[1][:8]) and (seen[0][8] != seen[1][8]).any()


def test_it_is_stored_whole(tmp_path):
    air = np.random.default_rng(0).uniform(0, 9, 24 * 16)
    scenario = street(tmp_path, air, "b,2024-01-02 20:00,2024-01-03 07:00,5")
    stored = json.loads(json.dumps(to_dict(scenario)))
    loaded = load_scenario(stored)
    assert to_dict(loaded) == stored and (loaded.start_hour, loaded.notes) == (12, scenario.notes)
    for split in scenario.splits:
        ids = first_episodes(split, 9)
        assert all(map(np.array_equal, loaded.realise(ids).devices, scenario.realise(ids).devices))
    stored["data"]["device"][1]["outdoor"]["measured"]["shape"].reverse()
    with pytest.raises(InputError, match=r"damaged.* outdoor has shape"):
        load_scenario(stored)


@pytest.mark.parametrize("hour", [2, 2.5, 12, 23.5])
@pytest.mark.parametrize("first", ["2024-03-20", "2024-10-16"])
def test_episodes_start_on_the_hour_and_share_no_step(tmp_path, hour, first):
    """Each price is its own half hour's number, over a clock change."""
    times = pd.date_range(first, periods=48 * 20, freq="30min", tz="UTC")
    lines = [f"{time:%Y-%m-%dT%H:%MZ},{k + 1}" for k, time in enumerate(times)]
    (tmp_path / "p.csv").write_text("\n".join(["time,price (EUR/kWh)", *lines]))
    scenario = load_text(
        tmp_path,
        'timezone = "Europe/Berlin"\nhomes = 1\n[spot_price]\nfile = "p.csv"\n'
        f"[episodes]\nstep_minutes = 30\nstart_hour = {hour}",
    )
    steps = scenario.series["spot_price"].round().astype(int) - 1
    assert len(steps) >= 17  # of 19 days: a start in the skipped hour shortens two of them
    assert (np.diff(steps.ravel()) > 0).all() and (np.diff(steps) == 1).all()
    starts = times[steps[:, 0]].tz_convert("Europe/Berlin")
    assert set(starts.hour + starts.minute / 60) == {hour}
    assert list(starts.strftime("%Y-%m-%d")) == scenario.dates


def test_a_start_hour_moves_made_up_homes_and_the_stress_set(tmp_path):
    text = '[spot_price]\nfile = "data.csv"\ncolumn = "price*"\n'
    text += "[episodes]\nstress = [2024-01-06, 2024-01-06]\n"
    midnight, noon = (load_data(tmp_path, readings(16), text + k) for k in ("", "start_hour = 12"))
    assert noon.series["load"] == pytest.approx(np.roll(midnight.series["load"], -12, axis=1))
    assert [noon.dates[k] for k in noon.members["stress"]] == ["2024-01-05", "2024-01-06"]


def test_an_export_price_may_be_a_series(tmp_path):
    values = readings(8)
    values[..., PRICE] -= 60
    text = 'spot_price = 0.2\n[export_price]\nfile = "data.csv"\ncolumn = "price*"\n'
    scenario = load_data(tmp_path, values, text)
    assert scenario.series["export_price"] == pytest.approx(values[..., PRICE] / 1000)


def test_an_export_price_above_the_spot_price_is_lowered_with_a_warning(tmp_path):
    values = readings(8)
    values[2, 3:6, PRICE] = -10
    text = '[spot_price]\nfile = "data.csv"\ncolumn = "price*"\n'
    with pytest.warns(match="in 3 of 192 steps, from 2024-01-03.* at most -0.01 "):
        scenario = load_data(tmp_path, values, "export_price = 0.04\n" + text)
    assert scenario.notes["lowered_export_steps"] == 3
    assert "lowered_export_steps" not in load_text(tmp_path, "export_price = -0.01\n" + text).notes


@pytest.mark.parametrize("short", [HOME_A, HOME_B])
def test_no_one_meter_sets_the_span(tmp_path, short):
    values = readings(16)
    values[9:, :, short] = np.nan
    with pytest.warns(GapWarning, match="7 episode.* min_coverage = 1"):
        load_data(tmp_path, values)
    scenario = load_text(tmp_path, SCENARIO + "min_coverage = 1")
    assert (len(scenario.dates), scenario.n_homes) == (16, 1)


def test_the_norwegian_stays(shared, tmp_path):
    norway = shared / "data" / "norway_ev_sessions.csv"
    scenario = load_text(
        tmp_path,
        'timezone = "Europe/Oslo"\n'
        + STREET.replace("= 3", "= 100")
        + f"""
        [[device]]
        kind = "ev"
        [device.stays]
        file = '{norway}'
        plug_in = "plugin_local"
        plug_out = "plugout_local"
        energy = "energy_kwh"
        by = "user"
        """,
    )
    rows, note = pd.read_csv(norway), scenario.notes["stays"][0]
    assert (note["read"], len(note["incomplete_lines"])) == (6878, 34)
    asked = scenario.equipment.devices[0].energy.values.sum() / 0.9
    assert asked + note["kwh_outside_episodes"] == pytest.approx(rows.dropna().energy_kwh.sum())
    assert note["kwh_outside_episodes"] < 0.01 * asked
