"""Each way of writing one table gives the same series as the clean file."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest

from gridenv.data import read_series, read_table, survey
from gridenv.importing.tables import parsing_once

pytestmark = pytest.mark.filterwarnings("error")

TIMES = pd.date_range("2024-02-01", periods=48, freq="h")
VALUES = [1234.5 - 60.25 * step for step in range(48)]
HOUR = pd.Timedelta(hours=1)


def table(header="time,price", row=lambda t, v: f"{t},{v}"):
    return "\n".join([header, *map(row, TIMES, VALUES)]) + "\n"


def dated(header, pattern):
    return table(f"{header},price", lambda t, v: f"{t.strftime(pattern)},{v}")


def european(value, group="."):
    return f"{value:_.2f}".replace(".", ",").replace("_", group)


def by_day(headings):
    rows = [f"2024-02-0{day + 1},{str(VALUES[24 * day :][:24])[1:-1]}" for day in range(2)]
    return "\n".join([f"date,{','.join(headings)}", *rows])


CLEAN = table()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
FORMS = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "quotes and spaces": table('"time", "price"', lambda t, v: f'"{t}", "{v}"'),
    "decimal commas": table("time;price", lambda t, v: f"{t};{european(v, '')}"),
    "quoted decimal commas": table(row=lambda t, v: f'{t},"{european(v, "")}"'),
    "thousands points": table("time;price", lambda t, v: f"{t};{european(v)}"),
    "thousands spaces": table("time;price", lambda t, v: f"{t};{european(v, chr(0xA0))} €"),
    "thousands commas": table(row=lambda t, v: f'{t},"${v:,}"'),
    "accountants' negatives": table(row=lambda t, v: f"{t},{v if v > 0 else f'({-v})'}"),
    "titles": "Prices, hourly\nExported:,2024-03-05\nLatitude,45.5\n\n" + CLEAN,
    "comments": "# a, b\n# " + HEADER + "".join([*ROWS[:5], "# checked, 12\n", *ROWS[5:]]),
    "footers": CLEAN + "Total,99.5\n\nSource: us, them, and, many, more\n",
    "empty rows": HEADER + "\n" + "".join([*ROWS[:5], "\n,\n   \n", *ROWS[5:]]),
    "ragged rows": table("time,price,note", lambda t, v: f"{t},{v}" + ",x" * (t.hour == 3)),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated header": HEADER + "".join([*ROWS[:24], HEADER, *ROWS[24:]]),
    "row of units": table("time,price\n,EUR/MWh"),
    "names in another case": table(" TIME , Price "),
    "value first": table("price,time", lambda t, v: f"{v},{t}"),
    "day first": dated("time", "%d/%m/%Y %H:%M"),
    "month first": dated("time", "%m/%d/%Y %H:%M"),
    "dots and short year": dated("time", "%d.%m.%y %H:%M"),
    "short year first": dated("time", "%y-%m-%d %H:%M"),
    "short year last": dated("time", "%d-%m-%y %H:%M"),
    "R's row names": table('"time";"price"', lambda t, v: f'"{t.value}";{t};{v}'),
    "R's defaults": table('"time" "price"', lambda t, v: f'"{t.value}" "{t}" {v}'),
    "R's times as row names": table('"price"', lambda t, v: f'"{t}",{v}'),
    "month names": dated("time", "%a %d %b %Y %H:%M"),
    "am and pm": dated("time", "%m/%d/%Y %I:%M:%S %p"),
    "compact": dated("time", "%Y%m%d%H%M"),
    "date and time apart": dated("date,time", "%d/%m/%Y,%H:%M"),
    "date and hour from 0": dated("date,hour", "%Y%m%d,%H"),
    "time without a colon": dated("date,time", "%Y-%m-%d,%H%M"),
    "all parts apart": dated("year,month,day,hour,minute", "%Y,%m,%d,%H,%M"),
    "serial numbers": table(row=lambda t, v: f"{45323 + (t - TIMES[0]) / (24 * HOUR):.5f},{v}"),
    "intervals": table(row=lambda t, v: f"{t} - {t + HOUR},{v}"),
    "hour ranges": table("date,h,price", lambda t, v: f"{t.date()},{t:%H}-{t + HOUR:%H},{v}"),
    "end before start": table("to,from,price", lambda t, v: f"{t + HOUR},{t},{v}"),
    "ends by name": table("Interval Ending,price", lambda t, v: f"{t + HOUR},{v}"),
    "hours 1 to 24": table("date,hour,price", lambda t, v: f"{t.date()},{t.hour + 1},{v}"),
    "ends at 24:00": table("date,time,price", lambda t, v: f"{t.date()},{t.hour + 1}:00,{v}"),
    "ends at 00:00": table("date,time,price", lambda t, v: f"{t.date()},{t + HOUR:%H:%M},{v}"),
    "time of issue": table("PublishTime,time,price", lambda t, v: f"{t - HOUR},{t},{v}"),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "duplicate rows": CLEAN + "".join(ROWS[3:6]),
    "wide": table("time,load,price,wind", lambda t, v: f"{t},1,{v},2"),
    "transposed": f"name,{','.join(map(str, TIMES))}\nload{',1' * 48}\nprice,{str(VALUES)[1:-1]}",
}


@pytest.fixture
def clean(write):
    return read_series(write(CLEAN, name="clean.csv"))


def assert_same(series, clean):
    pd.testing.assert_series_equal(series, clean, check_names=False, check_exact=True)


def test_clean_file(clean):
    assert clean.tolist() == VALUES
    assert clean.index.tolist() == TIMES.tolist()
    assert clean.attrs["step_minutes"] == 60


@pytest.mark.parametrize("form", FORMS)
def test_form(form, write, clean):
    assert_same(read_series(write(FORMS[form]), "price"), clean)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding(encoding, write, clean):
    series = read_series(write(table("Zeit,Börse €/MWh"), encoding), "Börse €/MWh")
    assert_same(series, clean)
    assert series.attrs["unit"] == "EUR/MWh"


def test_other_code_page(write, clean):
    path = write(table("время,цена"), "cp1251")
    assert_same(read_series(path, "цена", encoding="cp1251"), clean)


def test_no_header(write, clean):
    assert_same(read_series(write("".join(ROWS))), clean)


@pytest.mark.parametrize(
    "headings",
    [
        [f"H{hour}" for hour in range(1, 25)],
        [f"{hour}" for hour in range(24)],
        [f"{hour % 24:02}:00" for hour in range(1, 25)],
    ],
)
def test_row_for_each_day(headings, write, clean):
    assert_same(read_series(write(by_day(headings))), clean)


def test_numbered_homes_are_not_hours(write, clean):
    header = "time," + ",".join(map(str, range(1, 25)))
    assert_same(read_table(write(table(header, lambda t, v: f"{t}" + f",{v}" * 24)))["7"], clean)


def test_long_table(write, clean):
    path = write(table("time,id,kWh", lambda t, v: f"{t},007,{v}\n{t},7,1"))
    assert_same(read_series(path, where={"ID": "007"}), clean)
    homes = read_table(path, by="id")
    assert list(homes) == ["007", "7"]
    assert_same(homes["007"], clean)
    assert homes.attrs["unit"] == "kWh"


def test_wide_table_by_pattern(write, clean):
    path = write(table("time,flat_a_kwh,other,flat_b_wh", lambda t, v: f"{t},1,2,{v}"))
    homes = read_table(path, "flat_*")
    assert homes.attrs["units"] == {"flat_a_kwh": "kWh", "flat_b_wh": "Wh"}
    assert homes.attrs["unit"] is None
    assert_same(homes["flat_b_wh"], clean)


def test_chunks_join_up(write, clean, monkeypatch):
    monkeypatch.setattr("gridenv.importing.tables.chunks._CHUNK_CELLS", 20)
    monkeypatch.setattr("gridenv.importing.tables.layout._SAMPLE_CELLS", 0)
    monkeypatch.setattr("gridenv.importing.tables.layout._SAMPLE_ROWS", 5)
    assert_same(read_series(write(FORMS["thousands points"] + "a;b;c;d;e;f\n")), clean)


def test_workbook_with_several_sheets(tmp_path, clean):
    book = openpyxl.Workbook()
    book.active.append(["Notes on version", 2])
    for day in (1, 2):
        sheet = book.create_sheet(f"Day {day}")
        sheet.append(["date", "time", "price"])
        for hour in range(24):
            sheet.append([dt.datetime(2024, 2, day), dt.time(hour), VALUES[24 * (day - 1) + hour]])
    book.save(path := tmp_path / "prices.xlsx")
    assert_same(read_series(path, "price"), clean)
    assert_same(read_series(path, sheet="day 2"), clean[24:])


@pytest.mark.parametrize("later", [("007", "7"), ("1.50", "1.5"), ("True", "TRUE")])
def test_ids_stay_text_in_a_later_chunk_that_holds_no_words(tmp_path, monkeypatch, later):
    monkeypatch.setattr("gridenv.importing.tables.chunks._CHUNK_CELLS", 40)
    meters, path = ("east", "west", "north", *later), tmp_path / "meters.csv"
    hours = pd.date_range("2024-01-01", periods=48, freq="h")
    rows = [f"{meter},{hour},{k}.5" for k, meter in enumerate(meters) for hour in hours]
    path.write_text("\n".join(["meter id,time,kWh", *rows]))
    homes = read_table(path, by="meter id")
    assert homes.sum().to_dict() == {meter: 48 * (k + 0.5) for k, meter in enumerate(meters)}


def test_within_parsing_once_a_file_is_parsed_once_and_ids_stay_text(tmp_path, monkeypatch):
    hours = [f"2024-01-01 {hour:02}:00" for hour in range(24)]
    rows = [f"{meter},{hour},{k}.5" for k, meter in enumerate(("007", "7")) for hour in hours]
    (path := tmp_path / "meters.csv").write_text("\n".join(["meter id,time,kWh", *rows]))
    calls, read_csv = [], pd.read_csv
    monkeypatch.setattr(pd, "read_csv", lambda *a, **k: calls.append(1) or read_csv(*a, **k))
    with parsing_once():
        assert survey(path).filters == {"meter id": ["007", "7"]}
        frames = [read_table(path, by="meter id") for _ in range(2)]
    assert len(calls) == 1
    assert [frame.mean().to_dict() for frame in frames] == [{"007": 0.5, "7": 1.5}] * 2
    read_table(path, by="meter id")
    assert len(calls) == 2
