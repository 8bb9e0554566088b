"""A later version of a built-in scenario stands beside the first, and changes nothing of it."""

import json

import gymnasium as gym
import pytest

import gridenv
from gridenv.cli import main
from gridenv.envs.registration import register_ids
from gridenv.policies.agent import shipped_agents
from gridenv.policies.catalogue import TUNED_FILE
from gridenv.scenarios.builtin import BUILDERS
from gridenv.scenarios.names import BUILT_IN
from gridenv.scenarios.scenario import FixedScenario
from gridenv.scenarios.storage import to_dict
from tests.report.folders import report, write_run

FIRST_SUPPLY = [8, 7, 6, 5, 4]
LATER_SUPPLY = [1, 1, 1, 1, 1]


@pytest.fixture
def v1(monkeypatch):
    name = "paper-small-v1"
    problem = gridenv.Problem(LATER_SUPPLY, range(1, 11), 10)
    monkeypatch.setitem(BUILT_IN, name, "paper-small with less supply")
    monkeypatch.setitem(BUILDERS, name, lambda: FixedScenario(problem, name))
    register_ids()
    yield name
    del gym.registry["gridenv/PaperSmall-v1"]


def test_each_name_builds_the_scenario_of_that_name():
    assert {*BUILT_IN, "unknown-street"} == BUILDERS.keys()
    assert [gridenv.load_scenario(name).name for name in BUILDERS] == list(BUILDERS)


@pytest.mark.filterwarnings("ignore:.*out of date")
def test_both_ids_play_their_own_version(v1, capsys):
    assert gym.make("gridenv/PaperSmall-v0").unwrapped.problem.supply.tolist() == FIRST_SUPPLY
    assert gym.make("gridenv/PaperSmall-v1").unwrapped.problem.supply.tolist() == LATER_SUPPLY
    assert main(["scenarios", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["scenarios"][v1]["id"] == "gridenv/PaperSmall-v1"


def test_a_stored_scenario_keeps_its_version(v1):
    first = {"format": 1, "built_in": "paper-small"}
    later = {"format": 1, "built_in": "paper-small-v1"}
    assert (to_dict("paper-small"), to_dict(v1)) == (first, later)
    assert gridenv.load_scenario(first).draw().supply.tolist() == FIRST_SUPPLY
    assert gridenv.load_scenario(later).draw().supply.tolist() == LATER_SUPPLY


def test_agents_and_tuned_baselines_belong_to_one_version(v1):
    assert (list(shipped_agents("paper-small")), list(shipped_agents(v1))) == (["ppo"], [])
    shipped = json.loads(TUNED_FILE.read_text())["scenarios"]
    assert "flat" in shipped["paper-small"]
    # Ten homes with V′(x) = 1/(1 + x) share one unit at 1/1.1, far above the first version's price.
    flat = gridenv.evaluate(v1, baselines=["flat"]).policies["flat"]
    assert flat["samples"][0]["price"][0] == pytest.approx(1 / 1.1, rel=0.01)


def test_a_report_keeps_versions_apart(v1, tmp_path, capsys):
    for name in ("paper-small", v1):
        write_run(tmp_path / name, to_dict(name))
    assert report(tmp_path, "--json") == 0
    boards = json.loads(capsys.readouterr().out)["leaderboards"]
    assert [board["scenario"] for board in boards] == ["paper-small", v1]


@pytest.mark.parametrize("given", ["solar-day-v7", {"format": 1, "built_in": "solar-day-v7"}])
def test_a_version_from_a_later_release_asks_for_it(given):
    with pytest.raises(gridenv.InputError, match=r"no version 7 of 'solar-day'\. Upgrade"):
        gridenv.load_scenario(given)
