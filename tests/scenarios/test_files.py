"""Fixed and random scenarios in TOML, and what is said about bad ones."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gridenv.errors import InputError
from gridenv.loading import load_scenario
from gridenv.model.problem import Problem
from gridenv.model.utility import LogUtility, QuadraticUtility
from gridenv.scenario_files.text import MAX_TOML_BYTES
from gridenv.scenario_files.values import PROCESSES
from gridenv.scenarios.device_processes import Derived
from gridenv.scenarios.process import Process
from gridenv.scenarios.processes import Custom, Noisy, Outages, Solar, SpotPrice, Sum, Wind
from gridenv.scenarios.synthetic import RandomScenario
from tests.scenarios.series_files import load_text, same_episodes

EXAMPLES = Path(__file__).parents[2] / "examples"
# Files like this one exist in users' folders: it must keep loading, unchanged.
FORMAT_1 = """
format = 1
name = "Zürich €"
supply = [8, 7, 6]
spot_price = [0.5, -0.1, 2]
demand = [1, inf]
max_use = 4
battery = 10
charge_efficiency = 0.9
shortage_penalty = 0.3

[[utility]]
family = "log"
weight = 2

[[utility]]
family = "quadratic"
slope = 0.5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_format_1_loads_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(FORMAT_1.replace("\n", "\r\n").encode(encoding))
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.name, scenario.shortage_penalty) == ("Zürich €", 0.3)
    assert scenario.draw() == Problem(
        [8, 7, 6],
        [1, np.inf],
        10,
        spot_price=[0.5, -0.1, 2],
        max_use=4,
        charge_efficiency=0.9,
        utility=[LogUtility(2), QuadraticUtility(slope=0.5)],
    )


def test_sizes_spread_single_numbers(tmp_path):
    scenario = load_text(tmp_path, "homes\xa0=\xa02\nsteps = 3\nsupply = 4\ndemand = 5")
    assert scenario.draw() == Problem([4, 4, 4], [5, 5])


def test_processes_equal_their_python_form(tmp_path):
    text = """
    supply = [{ process = "solar", peak = 3 }, 1]
    demand = { process = "noisy", mean = [4, 5] }
    spot_price = { process = "spot_price", typical = 0.5 }
    taste = { process = "noisy", variation = 0.1 }
    rooftop_solar = 1
    profile = 2
    [sunshine]
    process = "sum"
    parts = [{ process = "outages", source = { process = "wind", capacity = 1 }, rate = 5 }, 0.1]
    """
    python = RandomScenario(
        homes=2,
        steps=24,
        supply=Solar(3) + 1,
        demand=Noisy([4, 5]),
        spot_price=SpotPrice(0.5),
        taste=Noisy(variation=0.1),
        rooftop_solar=1,
        profile=2,
        sunshine=Sum((Outages(Wind(1), rate=5), 0.1)),
    )
    assert same_episodes(load_text(tmp_path, text), python)


def test_every_process_has_a_name():
    kinds = {*Process.__subclasses__(), *Derived.__subclasses__()}
    shipped = {kind for kind in kinds if kind.__module__.startswith("gridenv.")}
    assert set(PROCESSES.values()) == shipped - {Custom, Derived}


@pytest.mark.parametrize(
    "content",
    ["c\n8\n7.5\n", "c\n8\n7,5\n", "# note\nhour;C\n0;8\n\n1;7,5\n", "at,c\n00:00,8\n01:00,7.5"],
)
def test_a_column_without_timestamps_is_a_fixed_series(tmp_path, content):
    (tmp_path / "day.csv").write_text(content)
    scenario = load_text(tmp_path, 'supply = { file = "day.csv", column = "c" }\ndemand = 1')
    assert scenario.draw() == Problem([8, 7.5], 1)


@pytest.mark.parametrize("path", [r'"data\table.csv"', r'"data\\table.csv"', r"'data\table.csv'"])
def test_windows_paths(tmp_path, path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "table.csv").write_text("d\n1\n2\n")
    scenario = load_text(tmp_path, f"supply = 1\n[demand]\nfile = {path}\nscale = 2")
    assert scenario.draw().demand.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("suply = 1", "Unknown key 'suply'. Did you mean 'supply'"),
        ("format = 4\nnew_key = 1", "format 4.*Upgrade"),
        ("demand = 1", "supply is missing"),
        ("supply = 1\ndemand = 1,5", "line 2.*decimals with a point"),
        ("supply = 1\nname = “a”", "line 2.*curly"),
        ("supply = [1,\n2", "line 2"),
        ("supply = " + "[" * 5000, "nested too deeply"),
        ('supply = [1, "2"]', "supply: '2' is not a number"),
        ("supply = [1, true]", "supply: True is not a number"),
        ("supply = [1, nan]\ndemand = 1", r"supply\[1\] is NaN"),
        ("supply = [1, 2]\ndemand = 1\nspot_price = [1, 2, 3]", "spot_price has shape"),
        ("supply = 1\nhomes = 1_000_000_000_000", "past the limit"),
        ("supply = 1\nutility = 'log'", "not a table"),
        ("supply = 1\n[utility]\nfamily = 'quadratik'", "Did you mean 'quadratic'"),
        ("supply = 1\n[episodes]\nhours = 3", "episodes needs a series from a file"),
        ("supply = { process = 'sollar' }", "Did you mean 'solar'"),
        ("supply = { process = 'solar' }", "needs peak"),
        ("supply = { process = 'solar', peek = 1 }", "Did you mean 'peak'"),
        ("supply = { fiel = 'a.csv' }", "Did you mean 'file'"),
        ("supply = 1\nmax_use = { process = 'noisy' }", "max_use cannot be a process"),
        ("supply = { file = 'dya.csv' }", "does not exist. Did you mean 'day.csv'"),
        ("supply = { file = 3 }", "not the name of a file"),
        ("supply = { file = 'day.csv' }", "set column="),
        ("supply = { file = 'day.csv', column = 'wnd' }", "Did you mean 'wind'"),
        ("supply = { file = 'day.csv', column = 'sun' }", "line 3: 'x' is not a number"),
        ("supply = { file = 'day.csv', column = 'wind' }", "line 2: '1,234' is unclear"),
        ("supply = { file = 'day.csv', column = 'wind', share = 1 }", "has no timestamps"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_files_name_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "day.csv").write_text("wind;sun\n1,234;1\n2;x\n")
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        load_text(tmp_path, text)


def test_missing_and_oversized_files(tmp_path):
    (tmp_path / "big.toml").write_text("#" * (MAX_TOML_BYTES + 1))
    with pytest.raises(InputError, match="past the limit of 5 MB"):
        load_scenario(tmp_path / "big.toml")
    with pytest.raises(InputError, match=r"Did you mean 'big\.toml'"):
        load_scenario(tmp_path / "bigg.toml")


def test_examples_without_files_load_without_pandas():
    code = (
        "import sys, gridenv\n"
        "print([gridenv.load_scenario(p).n_homes for p in sys.argv[1:]], 'pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", code, EXAMPLES / "inline.toml", EXAMPLES / "random.toml"]
    assert subprocess.check_output(command, text=True).strip() == "[4, 10] False"
