"""What cannot be read, or can be read in two ways, is refused with its line and remedy."""

import openpyxl
import pandas as pd
import pytest

from gridenv.data import GapWarning, read_series, read_table, survey
from gridenv.errors import InputError


def hourly(*values, header="time,price", separator=","):
    return [header, *(f"2024-01-01 {h:02}:00{separator}{value}" for h, value in enumerate(values))]


# The file, the message, the option that settles it, and then the first time and value.
AMBIGUOUS = {
    "day or month": (
        ["time,price", "01/02/2024 00:00,1", "01/02/2024 01:00,2"],
        r"line 2: '01/02/2024 00:00'.*dayfirst=",
        {"dayfirst": True},
        ("2024-02-01", 1),
    ),
    "daily or monthly": (
        ["date,price", "01/02/2024,1", "01/03/2024,2", "01/04/2024,3"],
        r"line 2.*dayfirst=",
        {"dayfirst": False},
        ("2024-01-02", 1),
    ),
    "year first or last": (
        ["time,price", "24-01-31 00:00,1", "24-01-31 01:00,2"],
        r"line 2.*yearfirst=",
        {"yearfirst": True},
        ("2024-01-31", 1),
    ),
    "no times at all": (
        ["kW", "1.5", "2.5"],
        r"start=.*step_minutes=",
        {"start": "2024-01-31 06:00", "step_minutes": 60},
        ("2024-01-31 06:00", 1.5),
    ),
    "rows in two units": (
        hourly("kWh,1", "Wh,2", "kWh,3", header="time,unit,value"),
        r"where=\{'unit': 'Wh'\}",
        {"where": {"unit": "kWh"}},
        ("2024-01-01", 1),
    ),
    "decimal or thousands": (
        hourly("1.234", "987", header="time;price", separator=";"),
        r"line 2.*'1.234'.*decimal=",
        {"decimal": ","},
        ("2024-01-01", 1234),
    ),
    "quoted decimal or thousands": (
        hourly('"1,234"', "987"),
        r"line 2.*'1,234'.*decimal=",
        {"decimal": ","},
        ("2024-01-01", 1.234),
    ),
    "hours from 0 or 1": (
        ["date,hour,price", "2024-01-01,5,1", "2024-01-01,6,2"],
        r"line 2.*stamps=",
        {"stamps": "end"},
        ("2024-01-01 04:00", 1),
    ),
    "length of a period": (
        ["date,period,price", "2024-01-01,2,1", "2024-01-01,3,2"],
        r"line 2.*step_minutes=",
        {"step_minutes": 30},
        ("2024-01-01 00:30", 1),
    ),
    "no date but that of the export": (
        ["Exported,2024-05-06", "time,price", "00:00,1", "01:00,2"],
        r"line 3.*date=",
        {"date": "2024-01-01"},
        ("2024-01-01", 1),
    ),
    "two times": (
        ["a,b,price", "2024-01-01 01:00,2024-01-01 02:00,1", "2024-01-01 02:00,2024-01-01 03:00,2"],
        r"line 1: both 'a' and 'b'.*time=",
        {"time": "b"},
        ("2024-01-01 02:00", 1),
    ),
    "two series in the rows": (
        [*hourly("A,1", "A,2", header="time,zone,price"), *hourly("B,3", "B,4")[1:]],
        r"line 4 .* line 2.*where=\{'zone': 'A'\}",
        {"where": {"zone": "B"}},
        ("2024-01-01", 3),
    ),
    "two series in the columns": (
        hourly("1,2", "3,4", header="time,a,b"),
        r"column=.*'a', 'b'",
        {"column": "b"},
        ("2024-01-01", 2),
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_ambiguity_names_the_option_that_settles_it(case, write):
    lines, message, option, (time, value) = AMBIGUOUS[case]
    path = write(lines)
    with pytest.raises(InputError, match=rf"export\.csv.*{message}"):
        read_series(path)
    series = read_series(path, **option)
    assert (series.index[0], series.iloc[0]) == (pd.Timestamp(time), value)


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (hourly(1, "about 2", 3), {}, "line 3: 'about 2' in column 'price' is not a number"),
        (hourly(1, "inf", 3), {}, "line 3: 'inf'"),
        (hourly(1.5, 2.5, '"3,5"'), {}, "line 4: '3,5'"),
        (hourly(1, 2, "3,5"), {}, "line 4 has more fields"),
        (hourly("1,5", "2,5"), {}, "line 2 has more fields"),
        ([*hourly(1, 2), "soon,3", "2024-01-01 03:00,4"], {}, "line 4: 'soon' is not a date"),
        ([*hourly(1, 2), "2024-01-01 2x:00,3"], {}, "line 4.*is not a date"),
        ([*hourly(1, 2), "2024-02-30 00:00,3"], {}, "line 4.*is not a date"),
        ([*hourly(1, 2), "time,load", "2024-01-01 02:00,4"], {}, "line 4"),
        ([*hourly(1, 2, 3), "2024-01-01 02:20,4"], {}, "line 5.*off the file's grid"),
        (hourly("", ""), {"column": "price"}, "'price' has no values"),
        (hourly(), {}, "no rows"),
        ([], {}, "no rows"),
        (["a,b", "1,2", "3,4"], {}, "no column of dates"),
        (hourly("1,2", "3,4", header="time,a,a"), {"column": "a"}, "more than one column"),
        (hourly(1, 2), {"column": "prize"}, "Did you mean 'price'"),
        (hourly("West,1", header="t,zone,p"), {"where": {"zone": "Wst"}}, "Did you mean 'West'"),
        (hourly(1, 2), {"timezone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'"),
        (hourly(1, 2), {"day_first": True}, "Did you mean 'dayfirst'"),
        (hourly(1, 2), {"fill": "mean"}, "Choose from 'linear'"),
        (hourly(1, 2), {"unit": "therms"}, "unit='therms' is unknown"),
        ("\x1f\x08\0binary data", {}, "neither text nor xlsx"),
        ("PK\x03\x04 cut short", {}, "not a whole xlsx"),
    ],
)
def test_fault(lines, options, message, write):
    with pytest.raises(InputError, match=message):
        read_series(write(lines), **options)


def test_missing_file_names_the_nearest(write):
    with pytest.raises(InputError, match=r"Did you mean 'export\.csv'"):
        read_series(write(hourly(1, 2)).with_name("exprot.csv"))


def test_file_past_the_limit(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2_001_000_000)  # sparse: it takes no room
    with pytest.raises(InputError, match="2,001 MB, and the limit is 2,000 MB"):
        read_series(path)


def test_workbook_past_the_unpacked_limit(tmp_path, monkeypatch):
    openpyxl.Workbook().save(path := tmp_path / "book.xlsx")
    monkeypatch.setattr(
        "gridenv.importing.tables.workbooks.MAX_UNPACKED_BYTES", path.stat().st_size
    )
    with pytest.raises(InputError, match="unpacks to"):
        read_series(path)


def test_gaps_are_reported_and_left_out(write):
    with pytest.warns(GapWarning, match="2 steps, from 2024-01-01T02:00"):
        series = read_series(write(hourly(1, 2, "n/a", "", 8)))
    assert series.tolist() == [1, 2, 8]
    assert series.attrs["gaps"] == [{"start": "2024-01-01T02:00:00", "steps": 2}]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("fill", "filled"), [("linear", [4, 6]), ("previous", [2, 2]), ("zero", [0, 0])]
)
def test_gaps_are_filled_on_request(fill, filled, write):
    series = read_series(write(hourly(1, 2, "n/a", "", 8)), fill=fill)
    assert series.tolist() == [1, 2, *filled, 8]
    assert (series.attrs["filled"], series.attrs["absent_steps"]) == (2, 0)


def test_gap_in_one_column_is_reported(write):
    with pytest.warns(GapWarning, match="1 step,"):
        homes = read_table(write(hourly("1,2", "3,", "5,6", header="time,a,b")))
    assert homes.isna().sum().tolist() == [0, 1]


def test_survey(write):
    lines = hourly("A,7,1,2", "B,8,3,4", header="Time (UTC),zone,meter_id,price [p/kWh],other")
    found = survey(write([*lines, "Total,all,,4,6"]))
    assert list(found.columns) == ["price [p/kWh]", "other"]
    assert found.columns["price [p/kWh]"].kind == "price"
    assert found.filters == {"zone": ["A", "B"], "meter_id": ["7", "8"]}
    assert (found.time_columns, found.timezone) == (["Time (UTC)"], "UTC")
