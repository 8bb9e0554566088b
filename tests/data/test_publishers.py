"""The layouts of tests/data/test_exports.py, on files that every clone can write."""

import pytest

import gridenv
from gridenv.cli import main
from gridenv.data import read_series, survey
from tests.data.publishers import LAYOUTS


@pytest.mark.filterwarnings("error::gridenv.data.GapWarning")
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_value_is_read_at_its_time(name, tmp_path):
    layout = LAYOUTS[name]
    series = read_series(layout.write(tmp_path), layout.column, **layout.options)
    assert series.tolist() == layout.values
    assert series.index.tolist() == layout.times.tolist()
    assert series.attrs["unit"] == layout.unit


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_survey_offers_the_column_and_the_filter(name, tmp_path):
    layout = LAYOUTS[name]
    found = survey(layout.write(tmp_path))
    assert layout.column.strip() in found.columns
    for column, value in layout.options.get("where", {}).items():
        assert value in found.filters[column]


def test_init_makes_a_scenario_of_two_exports(tmp_path):
    exports = [str(LAYOUTS[name].write(tmp_path)) for name in ("entsoe", "smard")]
    assert main(["init", *exports, "--out", str(tmp_path / "scenario.toml")]) == 0
    scenario = gridenv.load_scenario(tmp_path / "scenario.toml")
    assert scenario.dates == [f"2024-03-{day}" for day in range(20, 29)]
    prices = scenario.series["spot_price"].ravel()
    assert 1000 * prices == pytest.approx(LAYOUTS["entsoe"].values[: 9 * 24])
