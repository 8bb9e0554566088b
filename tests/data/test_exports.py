"""Real exports of twelve publishers, against the values in their manifest."""

import json

import pandas as pd
import pytest

from gridenv.data import read_series, survey

pytestmark = pytest.mark.filterwarnings("ignore::gridenv.data.GapWarning")

# What each file leaves unsaid, and the unit that it states.
CASES = {
    "entsoe": ({}, "EUR/MWh"),
    "smard": ({"timezone": "Europe/Berlin"}, "MWh"),
    "nordpool": ({"timezone": "Europe/Oslo"}, "EUR/MWh"),
    "omie": ({"timezone": "Europe/Madrid"}, "EUR/MWh"),
    "nyiso": ({"timezone": "America/New_York"}, "USD/MWh"),
    "caiso": ({}, None),
    "ercot": ({"timezone": "America/Chicago"}, None),
    "elexon": ({}, None),
    "energinet": ({}, None),
    "pvwatts": ({}, "W"),
    "pvgis": ({"timezone": "Europe/Rome"}, None),
    "low_carbon": ({"timezone": "UTC", "stamps": "end"}, "kWh"),
}


def entry_for(prefix, shared):
    files = json.loads((shared / "exports" / "manifest.json").read_text("utf-8"))["files"]
    return next(entry for entry in files if entry["file"].startswith(prefix))


@pytest.mark.parametrize("prefix", CASES)
def test_export_matches_manifest(prefix, shared):
    entry, (options, unit) = entry_for(prefix, shared), CASES[prefix]
    expected = entry["expected"]
    series = read_series(
        shared / "exports" / entry["file"],
        entry["value_column"],
        where=entry["row_filter"],
        **options,
    )
    assert len(series) == expected.get("count_deduplicated", expected["count"])
    assert series.sum() == pytest.approx(expected.get("sum_deduplicated", expected["sum"]))
    assert series.iloc[:3].tolist() == pytest.approx(expected["first3"])
    assert (series.min(), series.max()) == pytest.approx((expected["min"], expected["max"]))
    for key, position in [("first_start", 0), ("last_start", -1)]:
        assert series.index[position] == pd.Timestamp(expected[key].replace("--", "2001-"))
    for key in ["step_minutes", "absent_steps", "duplicate_rows", "missing_cells"]:
        assert series.attrs[key] == expected[key], key
    assert json.loads(json.dumps(series.attrs))["unit"] == unit


@pytest.mark.parametrize("prefix", CASES)
def test_survey_offers_what_the_manifest_asks_for(prefix, shared):
    entry = entry_for(prefix, shared)
    found = survey(shared / "exports" / entry["file"])
    assert entry["value_column"].strip() in found.columns
    for name, value in (entry["row_filter"] or {}).items():
        assert name.startswith("(") or value in found.filters[name]
