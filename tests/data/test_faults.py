"""Small files in the forms that users met, against the values in their manifest."""

import json
import shlex
import shutil
import warnings

import pandas as pd
import pytest

from gridenv.cli import main
from gridenv.data import read_series


@pytest.fixture
def files(shared):
    return shared / "faults" / "files"


@pytest.fixture
def manifest(files):
    entries = json.loads((files / "manifest.json").read_text("utf-8"))
    return {entry["file"]: entry for entry in entries}


def test_values(files, manifest):
    counted = [entry for entry in manifest.values() if "count" in entry.get("expected", ())]
    assert counted
    for entry in counted:
        with warnings.catch_warnings(action="error"):
            path = files / entry["file"].replace("month1", "month*")
            series = read_series(path, **entry.get("read_series_kwargs", {}))
        assert_as_expected(series, entry["expected"])


def assert_as_expected(series, expected):
    assert (len(series), series.sum()) == (expected["count"], pytest.approx(expected["sum"]))
    assert series.index[0] == pd.Timestamp(expected["first_start"])
    # None of these has a gap, so the count gives the last start where the manifest does not.
    length = (expected["count"] - 1) * pd.Timedelta(minutes=expected["step_minutes"])
    last = expected.get("last_start", pd.Timestamp(expected["first_start"]) + length)
    assert series.index[-1] == pd.Timestamp(last)
    assert series.attrs["step_minutes"] == expected["step_minutes"]
    if "unit" in expected:
        assert series.attrs["unit"] == expected["unit"].split(" or ")[0]


def test_messages(files, manifest):
    with pytest.warns(match="cumulative"):
        read_series(files / "cumulative_meter.csv")
    file = "pvwatts_typical_year.csv"
    with pytest.raises(ValueError, match=r'24 rows.*23-hour day.*timezone="UTC-8"'):
        read_series(files / file, **manifest[file]["read_series_kwargs"])


# The last `init` of each entry: its exit status, then what it and `check` must say.
SAID = {
    "ninja_pv.csv": (0, 'supply: "electricity"', "zone: UTC", "synthetic"),
    "hrl_load_metered.csv": (2, "'mw' is load in MW"),
    "import_export_columns.csv": (0, 'load: "IMPORT (kWh)" from', "1 home(s)"),
    "esb_import_export.csv": (0, "1 home(s)", "9.04 kWh a day"),
    "fluvius_registers.csv": (0, "1 home(s)", "36.2 kWh a day"),
    "cumulative_meter.csv": (0, "cumulative", "9.02 kWh a day"),
    "quality_flag.csv": (0, "1 home(s)", "9.04 kWh a day"),
    "price_month1.csv": (0, "2024-01-28 to 2024-02-04"),
    "wind_month1.csv": (0, "2024-01-28 to 2024-02-04"),
    "jepx_sjis.csv": (1, 'spot_price: "システムプライス(円/kWh)"', "Too little data"),
    "fuel_mix_notes_sheet.xlsx": (0, 'supply: "value"', "2024-01-08 to 2024-01-15"),
    "ausgrid_wide.csv": (0, "4 home(s)"),
}


@pytest.mark.parametrize("file", SAID)
def test_commands(file, files, manifest, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "files", copy_function=shutil.copyfile))
    status, *phrases = SAID[file]
    for k, command in enumerate(one for one in manifest[file]["commands"] if " init " in one):
        assert main([*shlex.split(command)[1:], "--out", f"{k}.toml"]) == status
        assert status or main(["check", f"{k}.toml"]) == 0
        said = "".join(capsys.readouterr())
        assert "Warning" not in said and all(phrase in said for phrase in phrases), said
