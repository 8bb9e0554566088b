"""`gridenv evaluate`."""

import json
import re

import pytest

import gridenv
from gridenv.cli import main
from gridenv.policies.agent import shipped_agents


@pytest.fixture
def two_steps(tmp_path):
    """Homes of utility log(1 + x) use 1/cost − 1 each: loads of 2, then 6."""
    file = tmp_path / "two.toml"
    file.write_text("homes = 2\nsupply = [10, 10]\ndemand = 99\nunit_cost = [0.5, 0.25]")
    return str(file)


def test_energy_prints_the_metrics_solved_by_hand(two_steps, capsys):
    command = ["evaluate", two_steps, "--baselines", "none"]
    assert main(command) == 0
    assert "load factor" not in capsys.readouterr().out
    assert main([*command, "--energy"]) == 0
    table = capsys.readouterr().out.split("\n\n")[-1]
    header, optimal, _ = (re.split(r" {2,}", line) for line in table.splitlines())
    expected = {
        "revenue": 2.5,
        "cost": 2.5,
        "peak": 6,
        "load factor": 4 / 6,
        "ramping": 4,
        "unused": 12,
        "price sd": 0.125,
        "Gini": 0,
        "margin": 0,
        "at a loss": 0,
    }
    assert optimal[0] == "optimal"
    assert optimal[-2:] == ["n/a", "n/a"]  # it posts no outlook
    printed = dict(zip(header[1:-2], map(float, optimal[1:-2]), strict=True))
    assert printed == pytest.approx(expected, abs=1e-3)


def test_another_scenario_is_obeyed_for_agents_and_refused_without(two_steps, capsys):
    assert main(["evaluate", "paper-small", "--scenario", two_steps, "--baselines=", "--json"]) == 0
    expected = gridenv.evaluate(two_steps, shipped_agents("paper-small"), baselines=[])
    assert json.loads(capsys.readouterr().out)["policies"] == expected.policies
    assert main(["evaluate", two_steps, "--scenario", "paper-small"]) == 2
    assert "no agent to score" in capsys.readouterr().err


def test_a_bare_model_file_points_to_its_folder(capsys):
    assert main(["evaluate", "runs/mine/model.zip", "--scenario", "paper-small"]) == 2
    assert "folder of its run" in capsys.readouterr().err
