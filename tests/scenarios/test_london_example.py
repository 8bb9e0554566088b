"""The London and ERCOT example's own text, on files in the publishers' forms."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridenv.data import GapWarning
from tests.scenarios.series_files import load_text

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "examples" / "london-ercot.toml").read_text("utf-8")
METERS, FUELS = "LCL-June2015v2_0.csv", "IntGenbyFuel2021.xlsx"
PRICES = "rpt.00013060.0000000000000000.DAMLZHBSPP_2021.xlsx"
DAYS = pd.date_range("2021-01-20", "2021-02-02")


def write_book(path, header, rows_of):
    book = openpyxl.Workbook()
    book.active.append(["For planning purposes only"])
    for month in ("Jan", "Feb"):
        sheet = book.create_sheet(month)
        sheet.append(header)
        for day in DAYS[DAYS.strftime("%b") == month]:
            for row in rows_of(day):
                sheet.append(row)
    book.save(path)


def test_made_up_files(tmp_path):
    ends = pd.date_range("2013-01-20 00:30", "2013-02-10", freq="30min")
    meters = [("MAC1,Std", ends), ("MAC2,ToU", ends), ("MAC3,Std", ends[:400]), ("MAC4,Std", ends)]
    lines = [
        f"{home},{end:%Y-%m-%d %H:%M:%S}.0000000, {end.day + end.hour / 100} "
        for home, times in meters
        for end in times
    ]
    lines.insert(9, "MAC1,Std,2013-01-20 05:12:37.0000000,Null")
    header = "LCLid,stdorToU,DateTime,KWH/hh (per half hour) "
    (tmp_path / METERS).write_text("\n".join([header, *lines]))
    quarters = [f"{k // 4 % 24}:{15 * (k % 4):02}" for k in range(1, 97)]
    write_book(
        tmp_path / FUELS,
        ["Date", "Fuel", "Settlement Type", "Total", *quarters],
        lambda day: [
            [day, fuel, "FINAL", sum(values), *values]
            for fuel, values in [
                ("Coal", range(96)),
                ("Solar", [0, 0, 0, 0, 6, 6, 6, 6] * 12),
                ("Wind", [9] * 96),
            ]
        ],
    )
    write_book(
        tmp_path / PRICES,
        [
            "Delivery Date",
            "Hour Ending",
            "Repeated Hour Flag",
            "Settlement Point",
            "Settlement Point Price",
        ],
        lambda day: [
            [f"{day:%m/%d/%Y}", f"{hour:02}:00", "N", point, price]
            for hour in range(1, 25)
            for point, price in [("HB_BUSAVG", 1.5), ("HB_HUBAVG", 20 + hour)]
        ],
    )
    with pytest.warns(GapWarning, match="1 meter.* below min_coverage .* 'MAC3'"):
        scenario = load_text(tmp_path, EXAMPLE)
    assert scenario.notes["sources"][0]["columns"] == ["MAC1", "MAC4"]
    assert [scenario.dates[k] for k in scenario.members["stress"]] == ["2021-02-01", "2021-02-02"]
    # 20 January 2021 reads the 23rd of 2013, and 18:00 the half hours that end at 18:30 and 19:00.
    assert scenario.series["load"][0, 18] == pytest.approx([23.18 + 23.19] * 2)
    assert scenario.series["spot_price"][0] == pytest.approx(np.arange(21, 45) / 1000)
    load = scenario.series["load"][scenario.members["train"]].sum(axis=2).mean()
    assert scenario.series["supply"][0, :2] == pytest.approx([0.67 * load, 0.93 * load])


def test_excerpts_of_the_real_files(shared, tmp_path):
    """They are of November 2012 and 2022, and share seven days."""
    shutil.copy(shared / "exports" / "low_carbon_london_sample.csv", tmp_path / METERS)
    shutil.copy(shared / "data" / "ercot_fuel_mix_2022_nov.xlsx", tmp_path / FUELS)
    shutil.copy(shared / "exports" / "ercot_dam_spp_2022.xlsx", tmp_path / PRICES)
    text = EXAMPLE.replace("= 417", "= 521").partition("[episodes]")[0]
    scenario = load_text(tmp_path, text)
    assert scenario.dates == [f"2022-11-0{day}" for day in range(1, 8)]
    assert scenario.series["spot_price"][0, :3] == pytest.approx([0.03394, 0.02946, 0.02957])
