"""Zones, stamps, units, markers and running totals: what a table's numbers mean."""

import numpy as np
import pandas as pd
import pytest

from gridenv.data import DoubtWarning, GapWarning, parse_unit, read_series, read_table, survey
from gridenv.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

JULY = pd.date_range("2024-07-15", periods=48, freq="h")
USE = np.random.default_rng(0).integers(1, 9, 48) / 4


def lines(values, times=JULY, header="time,kWh"):
    return [header, *(f"{time},{value}" for time, value in zip(times, values, strict=False))]


@pytest.mark.parametrize(
    ("title", "first_in_utc"),
    [
        ("# Units: time in UTC, kWh in kWh", "2024-07-15 00:00"),
        ("Time zone:,Asia/Tokyo", "2024-07-14 15:00"),
        ("All times are UTC+5:30", "2024-07-14 18:30"),
        ("Hours in Eastern Standard Time (EST)", "2024-07-15 05:00"),
        ("Times in GMT/BST", "2024-07-14 23:00"),
        # These leave it to the option.
        ("Times in CET", "2024-07-14 22:00"),
        ("Time zone (UTC+01:00) Amsterdam", "2024-07-14 22:00"),
        ("Time of download: 2024-08-01 10:00 UTC", "2024-07-14 22:00"),
        ("Site of UTC Ltd", "2024-07-14 22:00"),
    ],
)
def test_a_zone_above_the_header(title, first_in_utc, write):
    series = read_series(write([title, *lines(USE)]), timezone="Europe/Berlin")
    assert series.index[0] == pd.Timestamp(first_in_utc, tz="UTC")


def test_a_zone_that_may_have_summer_time_is_doubted(write):
    path = write(["Times in EST", *lines(USE)])
    for given in (None, "Europe/Berlin"):
        with pytest.warns(DoubtWarning, match='in EST.*"UTC-5"'):
            read_series(path, timezone=given)
    assert read_series(path, timezone="UTC-5").index[0].hour == 5


@pytest.mark.parametrize("title", ["# time in UTC, local time in Europe/Berlin", "# A simulation"])
def test_of_two_clocks_neither_is_read_as_the_other(title, write):
    rows = [f"{time},{time + pd.Timedelta(hours=2)},1" for time in JULY]
    series = read_series(write([title, "time,local time,kW", *rows]), timezone="Europe/Berlin")
    assert series.index[0] == JULY[0].tz_localize("UTC")


def test_days_that_run_from_a_step_past_midnight_to_midnight(write):
    ends = pd.date_range("2024-07-15 00:30", "2024-07-16", freq="30min")
    series = read_series(write(lines(USE, ends)))
    assert (series.index[0], series.attrs["stamps"]) == (JULY[0], "end")
    assert read_series(write(lines(USE, ends)), stamps="start").index[0] == ends[0]

    hourly = write(lines(USE, JULY + pd.Timedelta(hours=1)))  # or UTC's days, one zone east
    with pytest.warns(DoubtWarning, match='stamps="end"'):
        read_series(hourly)
    assert read_series(hourly, stamps="end").index[0] == JULY[0]


@pytest.mark.parametrize("marker", [-999, -9999.9, 99999])
def test_a_run_of_nines_is_a_gap(marker, write):
    path = write(lines([1, marker, 3, 2]))
    with pytest.warns(GapWarning), pytest.warns(DoubtWarning, match=rf"missing=\[{marker}\]"):
        assert read_series(path).tolist() == [1, 3, 2]
    assert read_series(path, missing=[marker], fill="linear").tolist() == [1, 2, 3, 2]
    assert read_series(path, missing=[]).tolist() == [1, marker, 3, 2]


@pytest.mark.parametrize("values", [[-999, -700, 40], [999, 5, 1], [9999, 4000, 1]])
def test_nines_among_their_like_are_numbers(values, write):
    assert read_series(write(lines(values))).tolist() == values


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("Load (K Wh)", "kWh"),
        ("Output [M W]", "MW"),
        ("Use (kW h)", "kWh"),
        ("Use (kW·h)", "kWh"),
        ("kilowatt-hours", "kWh"),
        ("Price (EUR / M Wh)", "EUR/MWh"),
        ("価格(円/kWh)", "JPY/kWh"),
        ("Price (yen/kWh)", "JPY/kWh"),
        ("house_g_wh", "Wh"),
        ("Load K Wh", None),
        ("Sales (1000 kWh)", None),
        ("Sales (thousand kWh)", None),
    ],
)
def test_spellings_of_units(name, symbol):
    unit = parse_unit(name)
    assert (unit and unit.symbol) == symbol


@pytest.mark.parametrize(
    "text",
    [
        "id;Unite;step\n7;kW;60\ntime;P\n2024-07-15 00:00;1\n2024-07-15 01:00;2",
        "time,P\n2024-07-15 00:00,1\n2024-07-15 01:00,2\n\nP: power of the array (kW)",
        "time,P,kind\n2024-07-15 00:00,1,Import (kW)\n2024-07-15 01:00,2,Import (kW)",
        "# P in kW, T in deg C\ntime,P,T\n2024-07-15 00:00,1,9\n2024-07-15 01:00,2,9",
    ],
)
def test_a_unit_in_a_cell(text, write):
    units = read_table(write(text)).attrs["units"]
    assert (units["P"], units.get("T")) == ("kW", None)


def test_each_series_has_the_unit_of_its_own_rows(write):
    rows = [f"{time},{kind},2" for time in JULY for kind in ("use,Wh", "reactive,kvarh")]
    path = write(["time,kind,unit,value", *rows])
    assert read_series(path, where={"kind": "use"}).attrs["unit"] == "Wh"
    assert read_table(path, by="kind").attrs["units"] == {"use": "Wh", "reactive": None}


@pytest.mark.parametrize("header", ["time,kWh", "end,kWh"])
def test_running_totals_are_doubted_and_differenced(header, write):
    path = write(lines(1500 + np.cumsum([0, *USE]), header=header))
    with pytest.warns(DoubtWarning, match="cumulative=True"):
        read_series(path)
    assert read_series(path, cumulative=False).iloc[0] == 1500
    use = read_series(path, cumulative=True)
    assert (use.index[0], use.tolist()) == (JULY[0], USE[:-1].tolist())


def test_a_total_that_restarts_each_day(write):
    totals = [0, *np.cumsum(USE[:24]), *np.cumsum(USE[24:])]
    with pytest.warns(DoubtWarning, match="cumulative"):
        read_series(path := write(lines(totals)))
    use = read_series(path, cumulative=True)
    assert (use.tolist(), use.attrs["resets"]) == (USE[:-1].tolist(), 1)


@pytest.mark.parametrize("change", [-700, 90_000])
def test_a_new_meter_leaves_a_gap(change, write):
    totals = 1500 + np.cumsum([0, *USE]) + change * (np.arange(49) > 10)
    with pytest.warns(GapWarning, match="1 step, from 2024-07-15T10"):
        assert read_series(write(lines(totals)), cumulative=True).tolist() == [
            *USE[:10],
            *USE[11:-1],
        ]


@pytest.mark.parametrize("unread", ["", 0])
def test_use_across_unread_totals_is_kept_by_a_linear_fill(unread, write):
    totals = (1500 + np.cumsum([0, *USE])).tolist()
    totals[5:8] = [unread] * 3
    use = read_series(write(lines(totals)), cumulative=True, fill="linear")
    assert use.tolist() == [*USE[:4], *[USE[4:8].mean()] * 4, *USE[8:-1]]


@pytest.mark.parametrize(("header", "cause"), [("time,kWh", "falls in"), ("time,kW", "for energy")])
def test_differences_of_other_series_are_refused(header, cause, write):
    with pytest.raises(InputError, match=cause):
        read_series(write(lines(USE, header=header)), cumulative=True)


@pytest.mark.parametrize("idle_rows", [False, True])
def test_day_and_night_registers_add_up(idle_rows, write):
    rows = [
        f"{time},{home},{register},{size * use * (is_day == (7 <= time.hour < 22))}"
        for time, use in zip(JULY, USE, strict=True)
        for home, size in (("a", 1), ("b", 2))
        for register, is_day in (("day", True), ("night", False), ("export", True))
        if idle_rows or is_day == (7 <= time.hour < 22)
    ]
    path = write(["time,home,register,kWh", *rows])
    homes = read_table(path, by="home", where={"register": ["day", "night"]})
    assert (homes["a"].tolist(), homes["b"].tolist()) == (USE.tolist(), (2 * USE).tolist())
    assert survey(path).keys == ["home", "register"]


def test_a_sum_lacks_no_part_and_holds_no_price(write):
    rows = [f"{time},{fuel},5" for time in JULY for fuel in ("wind", "sun")]
    del rows[7]
    where = {"fuel": ["wind", "sun"]}
    with pytest.warns(GapWarning, match="1 step"):
        assert set(read_series(write(["time,fuel,MW", *rows]), where=where)) == {10}
    with pytest.raises(InputError, match=r"adds up.*EUR/MWh"):
        read_series(write(["time,fuel,EUR/MWh", *rows]), where=where)


def test_energy_is_not_filled_across_a_change_of_step(write):
    times = [*JULY[:24], *pd.date_range(JULY[24], periods=96, freq="15min")]
    with pytest.raises(InputError, match="changes its step to 60 minutes"):
        read_series(write(lines([1] * 120, times)), fill="previous")
    assert len(read_series(write(lines([1] * 120, times, "time,kW")), fill="previous")) == 192


def test_a_first_time_one_step_past_midnight_is_doubted(write):
    path = write(lines(USE, pd.date_range("2024-07-15 00:05", periods=48, freq="5min")))
    with pytest.warns(DoubtWarning, match='stamps="end"'):
        read_series(path)
    assert read_series(path, stamps="end").index[0] == JULY[0]


@pytest.mark.parametrize("header", ["time,use", "time,use (Wh)"])
def test_a_unit_after_each_number(header, write):
    cells = [f"{use} kWh" for use in USE]
    series = read_series(write(lines(cells, header=header)))
    assert (series.tolist(), series.attrs["unit"]) == (USE.tolist(), "kWh")
    with pytest.raises(InputError, match="line 2: '9 MWh'"):
        read_series(write(lines(["9 MWh", *cells], header=header)))


def test_ratings_beside_numbers_are_labels(write):
    path = write(lines([f"7 kW,{use}" for use in USE], header="time,charger,kWh"))
    assert read_series(path).tolist() == USE.tolist()


@pytest.mark.parametrize(("name", "factor"), [("E (0.1 kWh)", 0.1), ("E [10 Wh]", 0.01)])
def test_a_scale_in_the_unit(name, factor):
    assert parse_unit(parse_unit(name).symbol).factor == pytest.approx(factor)


def test_a_stated_zone_that_the_clock_ignores_is_to_be_changed_in_the_file(write):
    times = pd.date_range("2024-03-30", periods=48, freq="h")
    with pytest.raises(InputError, match=r"change the zone that it states to UTC\+1"):
        read_series(write(lines(USE, times, "time (CET/CEST),kWh")))
    assert len(read_series(write(lines(USE, times, "time (UTC+1),kWh")))) == 48


def test_a_day_across_the_page_with_its_date_and_zone_in_the_title(write):
    hours = ",".join(f"HE {hour + 1}" for hour in range(24))
    kinds = ["HUB,MCC", "HUB,LMP", "EAST,LMP", "WEST,LMP"]
    rows = [f"{kind},{','.join(map(str, k * USE[:24]))}" for k, kind in enumerate(kinds)]
    title = ["Prices", "07/15/2024", "All hours are Eastern Standard Time (EST)"]
    series = read_series(
        write([*title, f"Node,Value,{hours}", *rows]), "HUB", where={"Value": "LMP"}
    )
    assert (series.index[0], series.tolist()) == (JULY[5].tz_localize("UTC"), USE[:24].tolist())


def test_each_id_has_its_own_unit_and_adds_up_its_registers(write):
    rows = [
        f"{time},{meter},{register},{unit},{use * size}"
        for meter, unit, size in (("a", "kWh", 1), ("b", "Wh", 1000))
        for register in ("day", "night")
        for time, use in zip(JULY, USE, strict=True)
    ]
    header, where = "time,meter,register,unit,value", {"register": ["day", "night"]}
    table = read_table(write([header, *rows]), by="meter", where=where)
    assert table.attrs["units"] == {"a": "kWh", "b": "Wh"}
    np.testing.assert_array_equal(table, np.outer(USE, [2, 2000]))
    with pytest.raises(InputError, match=r"line 2 has no 'meter'\. Correct or remove"):
        read_table(write([header, rows[0].replace(",a,", ",,"), *rows]), by="meter", where=where)


def test_warnings_point_at_the_line_that_read_the_file(write):
    with pytest.warns(UserWarning, match="-999|no value") as caught:
        read_series(write(lines([1, 2, -999, 3, 4])))
    assert [one.category for one in caught] == [DoubtWarning, GapWarning]
    assert {one.filename for one in caught} == {__file__}
