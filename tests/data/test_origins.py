"""Several files, frames, Parquet, NEM12 and undated rows."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gridenv
from gridenv.data import GapWarning, read_series, read_table
from gridenv.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

TIMES = pd.date_range("2024-01-30", periods=96, freq="h")
VALUES = np.random.default_rng(0).integers(1, 99, 96) / 4


@pytest.fixture
def days(write):
    """A file for each day. Alone, the last two could have the day or the month first."""
    rows = [f"{time:%d/%m/%Y %H:%M},{value}" for time, value in zip(TIMES, VALUES, strict=True)]
    return [write(["time,kWh", *rows[24 * k :][:25]], name=f"[a] {k}.csv") for k in range(4)]


def test_files_are_joined_by_list_or_pattern(days):
    for origin in (
        days[::-1],
        days[0].with_name("[a] *.csv"),
        [str(days[0]), days[0].parent / "*"],
    ):
        series = read_series(origin)
        assert (series.index.tolist(), series.tolist()) == (TIMES.tolist(), VALUES.tolist())


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,Wh", "05/02/2024 00:00,1"], "cannot continue"),
        (["time,kWh", "30/01/2024 00:00,0.1"], r"line 2 has the same time as .*0\.csv, line 2"),
        (["Not found"], "no rows"),
    ],
)
def test_a_file_that_does_not_fit_is_named(lines, message, days, write):
    with pytest.raises(InputError, match=rf"export\.csv.*{message}"):
        read_series([*days, write(lines)])


@pytest.mark.parametrize(
    ("titles", "message"),
    [(("Use in kWh", "Use in Wh"), "in Wh"), (("Times in UTC", "Times in UTC+1"), r"in UTC\+1")],
)
def test_files_must_agree_on_unit_and_zone(titles, message, write):
    files = [
        write([title, "time,value", f"2024-01-0{k} 00:00,1", f"2024-01-0{k} 01:00,1"], name=f"{k}")
        for k, title in enumerate(titles, start=1)
    ]
    with pytest.raises(InputError, match=message):
        read_series(files)


@pytest.mark.parametrize("origin", [[], 5, [None], "none-*.csv"])
def test_what_names_no_data(origin):
    with pytest.raises(InputError, match=r"names no data|No file matches"):
        read_series(origin)


@pytest.mark.parametrize("shape", ["wide", "long", "nullable", "in columns"])
@pytest.mark.parametrize("kind", ["frame", "parquet"])
def test_a_frame_reads_as_its_csv_does(kind, shape, tmp_path):
    times = TIMES.tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"a (kWh)": VALUES, "b (Wh)": np.arange(96) % 7}, times)
    by = "id" if shape == "long" else None
    if shape == "long":
        frame = pd.concat(pd.DataFrame({"id": k, "kWh": k * VALUES}, times) for k in (1, 2))
    elif shape == "nullable":
        frame = frame.convert_dtypes()
    elif shape == "in columns":
        frame = frame.reset_index(names="time").iloc[::-1]
    frame.to_csv(tmp_path / "same.csv", index=shape != "in columns")
    if kind == "parquet":
        frame.to_parquet(tmp_path / "data.parquet")
        frame = tmp_path / "data.parquet"
    found, same = (read_table(origin, by=by) for origin in (frame, tmp_path / "same.csv"))
    pd.testing.assert_frame_equal(found, same)
    assert found.attrs["units"] == same.attrs["units"]
    assert (found.index[0], found.iloc[:, 0].tolist()) == (times[0], VALUES.tolist())


def test_bad_frames_are_refused(write):
    with pytest.raises(InputError, match=r"row 2: 'lots'"):
        read_series(pd.Series([1, 2, "lots", 4], TIMES[:4], name="kW"))
    with pytest.raises(InputError, match="is empty"):
        read_series(pd.DataFrame())
    with pytest.raises(InputError, match="no whole Parquet"):
        read_series(write("PAR1 cut short"))


def test_a_scenario_from_frames():
    times = pd.date_range("2024-01-01", periods=24 * 8, freq="h")
    frame = pd.DataFrame({"EUR/MWh": 50.0 + times.hour, "home (W)": 400.0}, times)
    table = {
        "spot_price": {"file": frame, "column": "EUR/MWh"},
        "load": {"file": frame["home (W)"]},
    }
    scenario = gridenv.load_scenario(table)
    assert scenario.draw().spot_price == pytest.approx(0.05 + np.arange(24) / 1000)
    assert scenario.series["load"] == pytest.approx(0.4)


def nem12(*records):
    return ["100,NEM12,202402010000,FROM,TO", *records, "900"]


def channel(name, unit="kWh", minutes=30):
    return f"200,NMI1,E1B1Q1,1,{name},N1,METER,{unit},{minutes},"


def day(date, value, count=48, quality="A", updated="20240201000000"):
    return f"300,{date},{f'{value},' * count}{quality},,,{updated},"


def test_nem12(write):
    records = nem12(
        channel("E1"),
        day(20240108, 0.5, updated="20240301000000"),
        day(20240108, 9),  # an older estimate
        day(20240109, 1, quality="V"),
        "400,1,2,N,,",
        "400,3,48,A,,",
        channel("E1", minutes=5),
        day(20240110, 0.25, count=288),
        channel("B1", "Wh"),
        day(20240108, 7),
        channel("Q1", "kvarh"),
        day(20240108, 3),
    )
    with pytest.warns(GapWarning, match="2 steps, from 2024-01-08T14:00"):
        use = read_series(write(records), where={"channel": "E1"}, timezone="Australia/Sydney")
    assert use.tolist() == [0.5] * 48 + [1] * 46 + [1.5] * 48
    assert (use.index[0], use.attrs["unit"]) == (pd.Timestamp("2024-01-07 14:00Z"), "kWh")
    assert read_series(write(records[1:]), where={"flow": "export"}).attrs["unit"] == "Wh"
    with pytest.raises(InputError, match=r"where=\{'channel'"):
        read_series(write(records))


@pytest.mark.parametrize("record", [day(20240108, 1, 47), day(20240108, 1, 49), day(20240230, 1)])
def test_a_damaged_nem12_record(record, write):
    with pytest.raises(InputError, match="line 3 is no valid NEM12 record 300"):
        read_series(write(nem12(channel("E1"), record)))


@pytest.mark.parametrize(("above", "mark"), [([], ", "), (["sep=,"], ",")])
def test_nem12_saved_again(above, mark, write):
    records = [record.replace(",", mark) for record in nem12(channel("E1"), day(20240108, 0.5))]
    assert read_series(write([*above, *records])).tolist() == [0.5] * 48


def test_hours_that_come_round_again_are_the_next_day(write):
    rows = [f"1,{time.hour + 1},{value}" for time, value in zip(TIMES, VALUES, strict=True)]
    series = read_series(write(["Month,Hour,kWh", *rows]), date="2024-01-30")
    assert (series.index.tolist(), series.tolist()) == (TIMES.tolist(), VALUES.tolist())


def test_undated_series_are_not_laid_end_to_end(write):
    rows = [f"{home},{hour},{size}" for home, size in ("a1", "b2") for hour in [*range(24)] * 2]
    path = write(["home,hour,kWh", *rows])
    for options in ({"date": "2024-01-30"}, {"start": "2024-01-30", "step_minutes": 60}):
        with pytest.raises(InputError, match="by='home'"):
            read_series(path, "kWh", **options)
        assert read_table(path, "kWh", by="home", **options).to_numpy().tolist() == [[1, 2]] * 48


def test_rows_from_a_start_keep_their_step_when_the_clocks_change(write):
    path = write(["kW", *map(str, VALUES)])
    series = read_series(path, start="2024-03-30", step_minutes=30, timezone="Europe/Berlin")
    times = pd.date_range("2024-03-29 23:00Z", periods=96, freq="30min")
    assert (series.index.tolist(), series.tolist()) == (times.tolist(), VALUES.tolist())
    with pytest.raises(InputError, match="step_minutes="):
        read_series(path, start="2024-03-30")


def test_a_sheet_of_dated_notes_is_no_table(tmp_path):
    book = openpyxl.Workbook()
    for row in (["note", "when", "version"], ["revised", dt.datetime(2024, 3, 1), 2]):
        book.active.append(row)
    sheet = book.create_sheet("Data")
    for row in [("time", "kW"), *zip(TIMES, VALUES, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_series(tmp_path / "book.xlsx").tolist() == VALUES.tolist()


def nem12_day(unit, value, date, minutes=30, sent=1):
    values = ",".join([str(value)] * (1440 // minutes))
    return [f"200,N1,E1,1,E1,N1,M,{unit},{minutes},", f"300,{date},{values},A,,,{sent},"]


@pytest.mark.parametrize(
    ("first", "last", "unit", "value"),
    [
        (("WH", 250, 20240101), ("kWh", 0.25, 20240102), "kWh", 0.25),
        (("kW", 0.5, 20240101), ("kwh", 0.25, 20240102), "kWh", 0.25),
        (("kW", 2, 20240101, 5), ("kW", 2, 20240102), "kW", 2),
        (("KWH", 9, 20240101), ("Wh", 250, 20240101, 30, 2), "Wh", 250),
    ],
)
def test_each_nem12_record_has_its_own_unit(first, last, unit, value, write):
    series = read_series(write(["", ",,,", *nem12_day(*first), *nem12_day(*last)]))
    assert (series.attrs["unit"], set(series)) == (unit, {value})
