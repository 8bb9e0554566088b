import json
import shutil

import numpy as np
import pytest
from scipy.stats import trim_mean

from tests.report.folders import edit, report, scenario, write_run


@pytest.fixture
def boards(tmp_path, capsys):
    def read(*more):
        assert report(tmp_path, *more, "--json") == 0
        return json.loads(capsys.readouterr().out)["leaderboards"]

    return read


def test_seeds_are_pooled(tmp_path, boards):
    played = [
        write_run(tmp_path / str(seed), seed=seed, action=action, baselines=["clearing"])
        for seed, action in enumerate([0.0, 0.9, 0.1])
    ]
    returns = np.array([one["ppo"]["returns"] for one in played])
    optimal, greedy = (np.array(played[0][name]["returns"]) for name in ("optimal", "greedy"))
    gaps = 1 - returns / optimal
    (board,) = boards()
    assert board["policies"].keys() == {"optimal", "greedy", "clearing", "ppo"}
    row = board["policies"]["ppo"]
    expected = {
        "seeds": 3,
        "gap": gaps.mean(),
        "gap_iqm": trim_mean(gaps.ravel(), 0.25),
        "gap_closed": (returns - greedy).mean() / (optimal - greedy).mean(),
        "worst_seed": 1,
        "worst_seed_gap": gaps[1].mean(),
        "training_minutes": 3,
        "peak_load": np.mean([one["ppo"]["peak_load"] for one in played]),
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected)
    # The seeds differ by far more than the episodes do, and the interval must show it.
    assert np.ptp(row["gap_ci"]) > max(np.ptp(one["ppo"]["gap_ci"]) for one in played)


@pytest.mark.parametrize(
    "other",
    [
        {"episodes": 7},
        {"households": "myopic"},
        {"split": "validation"},
        {"stored": scenario(battery=1)},
        {"stored": scenario(shortage_penalty=3)},
    ],
    ids=["episodes", "households", "split", "battery", "penalty"],
)
def test_other_episodes_get_another_board(tmp_path, boards, other):
    write_run(tmp_path / "a")
    write_run(tmp_path / "b", seed=1, **other)
    found = boards()
    assert [board["policies"]["ppo"]["seeds"] for board in found] == [1, 1]
    assert found[1]["version"] == 1 + ("stored" in other)


def test_a_scenario_that_changed_under_one_definition_is_told_by_its_optima(tmp_path, boards):
    write_run(tmp_path / "a")
    write_run(tmp_path / "b", scenario(battery=0.1), seed=1)
    shutil.copy(tmp_path / "a" / "scenario.json", tmp_path / "b")
    assert [board["version"] for board in boards()] == [1, 2]


def test_scenarios_of_one_name_are_titled_as_variants(tmp_path, capsys):
    write_run(tmp_path / "a")
    write_run(tmp_path / "b", seed=1, stored=scenario(battery=1))
    assert report(tmp_path) == 0
    lines = capsys.readouterr().out.replace("\\", "").splitlines()
    first, second = (line.partition(":")[0] for line in lines if line.startswith("###"))
    assert second == f"{first} (variant 2)"


def test_other_settings_get_another_row(tmp_path, boards):
    write_run(tmp_path / "a")
    write_run(tmp_path / "b", seed=1, steps=200)
    write_run(tmp_path / "c", seed=2, row="ppo-named")
    names = boards()[0]["policies"].keys() - {"optimal", "greedy"}
    assert names == {"ppo (steps=100)", "ppo (steps=200)", "ppo-named"}


def test_a_retuned_baseline_gets_another_row(tmp_path, boards):
    for seed, name in enumerate("ab"):
        write_run(tmp_path / name, seed=seed, baselines=["clearing"])
    edit(tmp_path / "b/scores.json", lambda s: s["policies"]["clearing"].update(returns=[0] * 8))
    assert {"clearing (1: a)", "clearing (2: b)"} < boards()[0]["policies"].keys()


def test_no_run_counts_twice(tmp_path, boards):
    write_run(tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    (board,) = boards(tmp_path / "copy" / ".." / "a")
    assert board["policies"]["ppo"]["seeds"] == 1
    assert board["notes"] == ["copy is left out: it repeats another run's seed."]


def test_a_run_without_scores_is_named(tmp_path, capsys):
    for name in ("done", "cut"):
        write_run(tmp_path / name)
    (tmp_path / "cut" / "scores.json").unlink()
    assert report(tmp_path) == 0
    assert "cut is left out" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda scores: scores.update(format=99), "Upgrade gridenv"),
        (lambda scores: scores.pop("episodes"), "scores.json is damaged"),
        (lambda scores: scores["policies"].pop("greedy"), "run is damaged"),
        (lambda scores: scores["policies"]["ppo"]["returns"].pop(), "run is damaged"),
        (lambda scores: scores["policies"]["ppo"].pop("samples"), "is damaged"),
        (lambda scores: scores.update(currency="EUR"), "Unknown key 'currency'"),
        (lambda scores: scores.update(split=3), "split is 3"),
        (lambda scores: scores.update(sample_supply=[[1, 2], [3]]), "sample_supply is"),
        (lambda scores: scores.update(greedy_bounds={"gap": 1}), "'printed' is missing"),
        (lambda scores: scores["decision_seconds"].update(ppo="1"), "decision_seconds is '1'"),
        (lambda scores: scores["policies"]["ppo"].update(cost=np.nan), "ppo's cost is nan"),
        (lambda scores: scores["policies"]["ppo"].update(returns=[None] * 8), "ppo's returns is"),
        (lambda scores: scores["policies"]["ppo"].update(returns=[np.inf] * 8), "ppo's returns is"),
        (lambda scores: scores["policies"]["ppo"]["samples"].pop(), "ppo has 2 samples"),
        (lambda scores: scores["policies"]["ppo"]["samples"][0]["load"].pop(), "load in a sample"),
    ],
)
def test_damaged_scores(tmp_path, capsys, change, message):
    write_run(tmp_path / "run")
    edit(tmp_path / "run" / "scores.json", change)
    assert report(tmp_path) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("name", "message"), [("", "holds no runs"), ("gone", "not a folder")])
def test_nothing_to_report(tmp_path, capsys, name, message):
    assert report(tmp_path / name) == 2
    assert message in capsys.readouterr().err
