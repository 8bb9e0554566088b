"""Weather files: stated zones and scales, typical years, EPW and uneven times."""

import numpy as np
import pandas as pd
import pytest

from gridenv.data import DoubtWarning, GapWarning, read_series, survey
from gridenv.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

TIMES = pd.date_range("2023-01-31", periods=48, freq="h")
AIR = [hour % 7 - 2.5 for hour in range(48)]


def rows(times=TIMES, values=AIR):
    return [f"{time},{value}" for time, value in zip(times, values, strict=True)]


@pytest.mark.parametrize(
    ("above", "hours_ahead"),
    [
        ("lat,utc_offset_seconds,timezone\n41.5,7200,Europe/Rome\n", 2),
        ("lat,timezone\n41.5,Asia/Tokyo\n", 9),
        ("Source,Time Zone,Local Time Zone\nmodel,0,-7", 0),
        ("Site,Height,TZ\nA,9,5.5", 5.5),
        ("Time zone:,1", 1),
        ('123456,"SOME FIELD",CO,-7.0,39.1,-104.2,1600', -7),
        ("# time : the hour, in UT", 0),
    ],
)
def test_a_zone_above_the_table(above, hours_ahead, write):
    series = read_series(write([above, "time,air (°C)", *rows()]), timezone="Europe/Rome")
    assert series.index[0] == (TIMES[0] - pd.Timedelta(hours=hours_ahead)).tz_localize("UTC")


def test_a_region_in_the_cells(write):
    path = write(["time,air (°C),timezone", *(f"{row},Asia/Tokyo" for row in rows())])
    assert read_series(path).index[0] == TIMES[0].tz_localize("Asia/Tokyo")


@pytest.mark.parametrize(
    ("above", "name", "unit"),
    [
        ("", "temp_f", "°F"),
        ("", "Air (0.1 °C)", "0.1 °C"),
        ("", "TMP [1/10 degC]", "0.1 °C"),
        ("# X : reading (in tenths of a degree Celsius), at 2 m", "X", "0.1 °C"),
        ("", "flat_c", None),
    ],
)
def test_units_of_temperature(above, name, unit, write):
    assert survey(write([above, f"time,{name}", *rows()])).temperatures.get(name) == unit


def test_a_typical_year_is_one_year(write):
    path = write(["time,air (°C)", *rows([t.replace(year=1970 + 9 * t.month) for t in TIMES])])
    assert read_series(path, year=2023).index.tolist() == TIMES.tolist()
    assumed = read_series(path)
    assert (assumed.index[0].year, assumed.attrs["year_assumed"]) == (2001, True)


def test_real_years_are_kept(write):
    times = pd.date_range("2022-12-31", periods=48, freq="h")
    with pytest.warns(DoubtWarning, match="year=2023 is not used"):
        assert read_series(write(["time,x", *rows(times)]), year=2023).index[0] == times[0]


@pytest.mark.parametrize("minutes", [60, 30])
def test_epw(minutes, write):
    times = pd.date_range(TIMES[0], periods=48, freq=f"{minutes}min")
    heading = ["LOCATION,Town,,IND,none,1,20,78,5.5,9", *["COMMENTS 1,none"] * 6]
    lines = [
        f"{1980 + t.month},{t.month},{t.day},{t.hour + 1},{t.minute + minutes},A7,{value},-9,50"
        for t, value in zip(times, [AIR[0], 99.9, *AIR[2:]], strict=True)
    ]
    heading.append(f"DATA PERIODS,1,{60 // minutes},Data,Sunday,1/31,2/1")
    with pytest.warns(GapWarning, match="1 step"):
        series = read_series(write([*heading, *lines]), year=2023)
    assert series.tolist() == [AIR[0], *AIR[2:]]
    assert series.index.tolist() == times.delete(1).tz_localize("Asia/Kolkata").tolist()
    with pytest.raises(InputError, match="line 9 is no valid EPW"):
        read_series(write([*heading, "1981,1,31"]))


@pytest.mark.parametrize("name", ["time", "end"])
def test_slightly_uneven_times(name, write):
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-90, 90, 48), unit="s")
    late = pd.Timedelta(hours=int(name == "end"))
    series = read_series(write([f"{name},kWh", *rows(TIMES + jitter + late)]))
    assert (series.index.tolist(), series.tolist()) == (TIMES.tolist(), AIR)


def test_extra_readings_of_a_state_are_passed_over_but_not_of_an_amount(write):
    lines = [*rows(), "2023-01-31 05:20:00,30"]
    assert read_series(write(["time,air (°C)", *lines])).tolist() == AIR
    with pytest.raises(InputError, match="step_minutes=20"):
        read_series(path := write(["time,kW", *lines]))
    assert read_series(path, step_minutes=20, fill="previous")["2023-01-31 05:20"] == 30


def test_totals_at_any_times(write):
    seconds = np.sort(np.random.default_rng(0).choice(86_400, 900, replace=False))
    path = write(["time,kWh", *rows(TIMES[0] + pd.to_timedelta(seconds, "s"), 50 + seconds / 3600)])
    with pytest.raises(InputError, match=r"no regular step.*cumulative=True"):
        read_series(path)
    use = read_series(path, cumulative=True, step_minutes=60)
    assert use.tolist() == pytest.approx([1] * 24, abs=0.1)


def test_events_in_whole_minutes_are_no_series_of_minutes(write):
    minutes = np.cumsum([1, 1, *range(50, 96)])
    with pytest.raises(InputError, match="no regular step"):
        read_series(write(["time,kWh", *rows(TIMES[0] + pd.to_timedelta(minutes, "min"))]))


def test_a_column_of_text_that_stands_twice(write):
    path = write(["kind,time,x,kind", *(f"hourly,{row},hourly" for row in rows())])
    assert read_series(path, where={"kind": "hourly"}).tolist() == AIR
