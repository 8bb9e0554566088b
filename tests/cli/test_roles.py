"""`init` gives each series its role, `check` doubts the implausible, and their advice works."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridenv import load_scenario
from gridenv.cli import main

TIMES = pd.date_range("2024-01-08", periods=24 * 8, freq="h")
HOUR = TIMES.hour.to_numpy()
USE = 0.25 + (HOUR >= 17) / 2 + (HOUR % 3) / 8
SUN = np.maximum(3 * np.sin(np.pi * (HOUR - 5.5) / 12), 0).round(3)
IS_DAY = (HOUR >= 7) & (HOUR < 22)


@pytest.fixture
def gridenv(tmp_path, monkeypatch, capsys):
    """Runs a command beside prices.csv, and returns all that it said."""
    monkeypatch.chdir(tmp_path)
    write("prices.csv", {"EUR/MWh": 60 + 9 * USE})

    def run(command, status=0):
        found, said = main(shlex.split(command)), "".join(capsys.readouterr())
        assert found == status, said
        return said

    return run


def write(name, columns, times=TIMES):
    pd.DataFrame(columns, pd.Index(times, name="time")).to_csv(name)


def write_long(name, keys, series):
    rows = [dict(zip(keys, key.split("/"), strict=True)) | {"kWh": v} for key, v in series.items()]
    pd.concat(pd.DataFrame(row, TIMES) for row in rows).to_csv(name, index_label="time")


def edit(old, new):
    text = Path("scenario.toml").read_text("utf-8")
    assert old in text
    Path("scenario.toml").write_text(text.replace(old, new, 1), "utf-8")


def assert_homes(*sizes):
    load = load_scenario("scenario.toml").series["load"]
    assert load == pytest.approx(np.tile(np.outer(USE[:24], sizes), (len(load), 1, 1)))


def assert_supply(shape):
    supply = load_scenario("scenario.toml").series["supply"][1]
    assert supply / supply.sum() == pytest.approx(shape[:24] / shape[:24].sum())


ONE_HOME = {
    "exports": {"Import (kWh)": USE, "Export (kWh)": SUN},
    "remarks": {"kWh": USE, "note": np.where(HOUR % 9, "", np.where(HOUR, "a", "b"))},
    "registers": {"T1 (kWh)": USE * IS_DAY, "T2 (kWh)": USE * ~IS_DAY},
    "running total": {"kWh": 900 + np.cumsum(USE) - USE},
    "total beside use": {"reading (kWh)": 900 + np.cumsum(USE), "use (kWh)": USE},
    "meter number": {"Meter No": 1234, "kind": "Import (W)", "value": 1000 * USE},
}


@pytest.mark.parametrize("form", ONE_HOME)
def test_one_home(form, gridenv):
    write("a.csv", ONE_HOME[form])
    gridenv("init prices.csv a.csv")
    assert_homes(1)
    assert "supply" not in load_scenario("scenario.toml").series
    assert "Warning" not in gridenv("check scenario.toml")


@pytest.mark.parametrize(
    ("keys", "series", "sizes"),
    [
        (["type"], {"Import": USE, "Export": SUN, "Reactive import": USE}, [1]),
        (["register"], {"1": USE * IS_DAY, "2": USE * ~IS_DAY}, [1]),
        (["meter"], {"x": SUN, "y": USE, "z": 2 * USE}, [1, 2]),
        (
            ["customer", "code"],
            {f"{k}/{c}": k * v for k in (1, 2, 3) for c, v in (("GG", SUN), ("GC", USE))},
            [1, 2, 3],
        ),
    ],
)
def test_rows_of_use(keys, series, sizes, gridenv):
    write_long("a.csv", keys, series)
    gridenv("init prices.csv a.csv")
    assert_homes(*sizes)


def test_kinds_of_use_that_overlap_are_asked_about(gridenv):
    write_long("a.csv", ["channel"], {"E1": USE, "E2": 2 * USE})
    flags = gridenv("init prices.csv a.csv", 2).rpartition("use: ")[2]
    gridenv(f"init prices.csv a.csv {flags}")
    assert_homes(3)


@pytest.mark.parametrize(
    ("name", "columns", "shape"),
    [
        ("a.csv", {"electricity (kW)": SUN}, SUN),
        ("a.csv", {"MW": np.where(SUN, 400 * SUN, -2)}, SUN),
        ("generation.csv", {"MW": 400 * USE}, USE),
        ("wind.csv", {"kW": USE}, USE),
        ("a.csv", {"Load (MW)": 900 * USE, "Wind (MW)": USE, "Nuclear (MW)": 0}, USE),
    ],
)
def test_generation(name, columns, shape, gridenv):
    write(name, columns)
    assert "homes are synthetic" in gridenv(f"init prices.csv {name}")
    assert_supply(shape)


def test_wind_and_sun_are_taken_from_the_fuels(gridenv):
    write_long("a.csv", ["fuel"], {"Coal": 9e5 + USE, "Solar": 1e4 * SUN, "Wind": 1e4 * USE})
    gridenv("init a.csv")
    assert_supply(SUN + USE)


@pytest.mark.parametrize(
    ("name", "column", "cause"),
    [("load.csv", "mw", "is load in MW"), ("a.csv", "MW", "may be load or supply")],
)
def test_a_regions_load_is_asked_about(name, column, cause, gridenv):
    write(name, {column: 900 * USE})
    said = gridenv(f"init prices.csv {name}", 2)
    assert cause in said and not Path("scenario.toml").exists()
    gridenv("init prices.csv " + f"{name} " + re.search(r'--load ".*?"', said)[0])
    assert "far more than a home" in gridenv("check scenario.toml")
    edit("[load]", "[load]\nscale = 1e-6")
    assert_homes(0.9)


def test_monthly_files_of_two_homes(gridenv):
    for home, size in (("a", 1), ("b", 2)):
        for part, rows in (("early", slice(100)), ("late", slice(90, None))):
            write(f"{part}-{home}.csv", {"kWh": size * USE[rows]}, TIMES[rows])
    assert "continue each other" in gridenv("init prices.csv early-*.csv late-b.csv late-a.csv")
    assert_homes(1, 2)


def test_consecutive_plants_are_told_to_be_joined_not_shifted(gridenv):
    write("1.csv", {"kW": USE[:96]}, TIMES[:96])
    write("2.csv", {"kW": USE[96:]}, TIMES[96:])
    Path("scenario.toml").write_text('[[supply]]\nfile = "1.csv"\n[[supply]]\nfile = "2.csv"')
    fix = re.search(r"file = \[.*\]", gridenv("check scenario.toml", 2))[0]
    Path("scenario.toml").write_text(f"[supply]\n{fix}")
    assert_supply(USE)


def test_an_option_for_one_file_leaves_the_others(gridenv):
    write("a.csv", {"kWh": USE}, TIMES + pd.Timedelta(hours=1))
    assert 'stamps="end"' in gridenv("init prices.csv a.csv --out first.toml")
    assert "doubt" not in gridenv("init prices.csv a.csv --option a.csv:stamps=end")
    assert_homes(1)
    assert load_scenario("scenario.toml").draw().spot_price == pytest.approx(
        0.06 + 0.009 * USE[:24]
    )


@pytest.mark.parametrize("flags", ["a.csv:time=日,枠", "a.csv:time=日 --option a.csv:time=枠"])
def test_two_time_columns(flags, gridenv):
    pd.DataFrame({"日": TIMES.date, "枠": HOUR + 1, "kWh": USE}).to_csv("a.csv", index=False)
    gridenv(f"init prices.csv a.csv --option {flags}")
    assert_homes(1)


def test_undated_rows_by_following_the_advice(gridenv):
    pd.DataFrame({"Hour": HOUR + 1, "kWh": USE}).to_csv("a.csv", index=False)
    said = gridenv("init prices.csv a.csv", 2)
    assert "date=" in said
    flag = re.search(r'--option ".*?"', said)[0].replace("KEY=VALUE", "date=2024-01-08")
    gridenv(f"init prices.csv a.csv {flag}")
    assert_homes(1)


def test_the_readers_advice_is_toml_in_a_scenario(gridenv):
    write_long("a.csv", ["home"], {"a": USE, "b": 2 * USE})
    start = 'spot_price = 0.1\n[load]\nfile = "a.csv"\n'
    Path("scenario.toml").write_text(start)
    said = gridenv("check scenario.toml", 2)
    for fix, sizes in ((r"where = \{.*?\}", [1]), (r"by='home'", [1, 2])):
        Path("scenario.toml").write_text(start + re.search(fix, said)[0])
        assert_homes(*sizes)


@pytest.mark.parametrize(
    ("field", "columns", "doubt", "fix"),
    [
        ("load", {"kWh": SUN}, "as solar output does", None),
        ("load", {"export (kWh)": USE}, "exported energy", None),
        ("load", {"kWh": 1000 * USE}, "12,500 kWh a day", 'unit = "Wh"'),
        ("load", {"Wh": USE}, "far less than a home", 'unit = "kWh"'),
        ("load", {"kWh": np.cumsum(USE)}, "running totals", "cumulative = true"),
        ("supply", {"Solar (MW)": np.roll(SUN, 11)}, "shines at midnight", 'timezone = "UTC+12"'),
        ("supply", {"Solar (MW)": USE}, "shines at midnight", None),
        ("supply", {"Demand (MW)": USE}, "named as load", None),
        ("unit_cost", {"EUR/kWh": 60 * USE}, "median of", 'unit = "EUR/MWh"'),
    ],
)
def test_check_doubts_the_implausible(field, columns, doubt, fix, gridenv):
    write("a.csv", columns)
    start = (
        "timezone = 'Europe/Paris'\nspot_price = 99\n[episodes]\nsplit = { train = 1, test = 1 }"
    )
    Path("scenario.toml").write_text(f'{start}\n[{field}]\nfile = "a.csv"\n')
    assert re.search(f"Warning .*{doubt}", gridenv("check scenario.toml"))
    if fix:
        edit('"a.csv"', f'"a.csv"\n{fix}')
        assert "Warning" not in gridenv("check scenario.toml")


def test_prices_a_meter_and_a_typical_solar_year_need_only_a_shift(gridenv):
    local = pd.date_range("2024-10-07", periods=24 * 8, freq="h", tz="Europe/Berlin")
    write("prices.csv", {"EUR/MWh": 60 + 9 * USE}, local.tz_convert("UTC"))
    write("meter.csv", {"Import (kWh)": USE, "Export (kWh)": 0}, local.tz_localize(None))
    year = pd.date_range("2001-01-01", periods=8760, freq="h")
    output = {"Month": year.month, "Day": year.day, "Hour": year.hour, "AC (W)": year.month}
    output["AC (W)"] *= np.resize(SUN, 8760)
    pd.DataFrame(output).to_csv("roof.csv", index=False)

    said = gridenv("init prices.csv meter.csv roof.csv --timezone Europe/Berlin", 1)
    assert "Assumed: roof.csv is in UTC+1 all year" in said
    shift = re.search(r"(shift_weeks = \d+) under \[supply\]", said)[1]
    edit("share = 0.8", f"{shift}\nscale = 1000")
    assert "Warning" not in gridenv("check scenario.toml")
    assert_homes(1)
    # October's sun, an hour later on the summer clock.
    assert load_scenario("scenario.toml").series["supply"][0] == pytest.approx(
        10 * np.roll(SUN, 1)[:24]
    )


def write_log(name, header):
    arrivals = TIMES[::12] + pd.to_timedelta(np.arange(16) * 7, unit="min")
    rows = [
        f"{k % 2},{time:%F,%R},{time + pd.Timedelta(hours=2, minutes=k):%F,%R},20"
        for k, time in enumerate(arrivals)
    ]
    Path(name).write_text("\n".join([header, *rows]))


def test_a_log_and_the_weather_become_devices(gridenv):
    write_log("log.csv", "Driver,Start date,Start time,End date,End time,TotalEnergy")
    write("air.csv", {"dew point (F)": 0 * USE, "air temperature (F)": 41 + 0 * USE})
    command = "init prices.csv log.csv air.csv"
    assert '--unit "TotalEnergy=kWh"' in gridenv(command, 2)
    gridenv(f"{command} --unit TotalEnergy=kWh")
    assert "format = 3" in Path("scenario.toml").read_text("utf-8")
    cars, pumps = load_scenario("scenario.toml").equipment.devices
    assert (set(cars.home), set(cars.max_power)) == ({0, 1}, {11})
    assert pumps.outdoor.values == pytest.approx(5)
    said = gridenv("check scenario.toml")
    assert "16 stays read" in said and "280 kWh in episodes" in said and "5.0 to 5.0 °C" in said


def test_devices_by_following_the_advice(gridenv):
    write("air.csv", {"temp": 3 + USE, "wind": USE})
    assert '--unit "temp=C"' in gridenv("init air.csv", 2)
    write_log("log.csv", "n,d1,t1,d2,t2,kWh")
    assert "--option plug_in=" in gridenv("init log.csv --option by=n", 2)
    sides = "--option log.csv:plug_in=d1,t1 --option log.csv:plug_out=d2,t2"
    assert "flat price" in gridenv(f"init air.csv log.csv --unit temp=C {sides}")
    assert len(load_scenario("scenario.toml").equipment.devices) == 2


@pytest.mark.parametrize("length", ["1h", "59min", "3599s"])
def test_readings_with_a_start_and_an_end_are_no_log(length, gridenv):
    table = pd.DataFrame({"start": TIMES, "end": TIMES + pd.Timedelta(length), "kWh": USE})
    table.assign(**{"air (°C)": 5}).to_csv("m.csv", index=False)
    gridenv("init prices.csv m.csv")
    assert_homes(1)
    assert not load_scenario("scenario.toml").equipment.devices


def test_a_row_for_each_customer_channel_and_day(gridenv):
    rows = [
        f"{customer},{channel},{day:%d/%m/%Y},{','.join(map(str, size * values[:24]))}"
        for customer, size in ((1, 1), (2, 2))
        for channel, values in (("GC", USE), ("GG", SUN))
        for day in TIMES[::24]
    ]
    ends = ",".join(f"{(hour + 1) % 24}:00" for hour in range(24))
    Path("a.csv").write_text("\n".join([f"Customer,Category,date,{ends}", *rows]))
    gridenv("init prices.csv a.csv --unit value=kWh --where Category=GC")
    assert_homes(1, 2)
