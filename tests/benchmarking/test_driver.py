"""A benchmark from a file to its report, on a suite of two small tasks."""

import csv
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import gridenv
from gridenv.benchmarking.driver import TrialsFailedError
from gridenv.benchmarking.suite import Suite, load_suite
from gridenv.benchmarking.user_code import user_code
from gridenv.cli import main
from tests.sweeps.processes import start_cluster

TASKS = tuple(task._replace(steps=50) for task in load_suite("gridenv-v1").tasks[:2])
SMALL = Suite("small", (0, 1), (TASKS[0], TASKS[1]._replace(episodes=3)))
CODE = """
import numpy as np
from nearby import PRICE

def train(make_env, steps, seed):
    env = make_env(lookahead=0)
    env.reset()
    action = env.unwrapped.action_for([PRICE + 0.1 * seed])
    env.step(action)
    print("trained with seed", seed)
    return lambda observation: action
"""


def write_code(folder):
    (folder / "nearby.py").write_text("PRICE = 0.5\n")
    (folder / "mine.py").write_text(CODE)
    return f"{folder / 'mine.py'}:train"


@pytest.fixture(scope="module", autouse=True)
def _small_suite():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridenv.benchmarking.driver.load_suite", lambda name: SMALL)
        yield


@pytest.fixture(scope="module")
def finished(tmp_path_factory, _small_suite):
    home = tmp_path_factory.mktemp("benchmark")
    return home, gridenv.benchmark(write_code(home), home / "out", name="=<b>", workers=2)


@pytest.mark.usefixtures("no_causal_bound")
def test_the_scores_are_those_of_the_tariffs_that_it_posts(finished):
    home, result = finished
    expected = np.empty((2, 2))
    for k, task in enumerate(SMALL.tasks):
        tariffs = {str(seed): gridenv.load_tariff({"price": 0.5 + 0.1 * seed}) for seed in (0, 1)}
        scores = gridenv.evaluate(task.scenario, tariffs, baselines=[], episodes=task.episodes)
        returns = np.array([scores.policies[seed]["return"] for seed in tariffs])
        expected[:, k] = (returns - task.zero_return) / (task.one_return - task.zero_return)
    assert result.scores == pytest.approx(expected, abs=1e-4)
    assert result.score == pytest.approx(np.sort(expected, axis=None)[1:3].mean(), abs=1e-4)
    assert result.tasks["solar-day"]["steps_used"] == [1, 1]
    assert np.array_equal(np.load(home / "out" / "scores.npy"), result.scores)
    assert next(home.glob("out/*/seed1*/output.txt")).read_text() == "trained with seed 1\n"


def test_a_second_call_does_only_what_is_missing(finished, tmp_path, capsys):
    home, result = finished
    out = shutil.copytree(home / "out", tmp_path / "out")
    shutil.rmtree(next(out.glob("paper-small/seed1*")))
    assert main(["benchmark", f"{home / 'mine.py'}", "--out", str(out), "--json"]) == 0
    printed, logged = capsys.readouterr()
    stored = json.loads(printed)
    assert (stored["score"], stored["score_ci"]) == (result.score, result.score_ci)
    assert [*stored["tasks"]] == ["paper-small", "solar-day"] and logged.count("finished") == 1


def test_trials_of_two_versions_are_never_mixed(finished):
    home, result = finished
    before = (home / "out" / "benchmark.json").read_bytes()
    for file, text, message in (
        ("mine.py", CODE.replace("0.1", "0.2"), "other code"),
        ("nearby.py", "PRICE = 0.4\n", "nearby.py has changed"),
    ):
        (home / file).write_text(text)
        with pytest.raises(gridenv.InputError, match=message):
            gridenv.benchmark(home / "mine.py", home / "out")
        write_code(home)
    assert (home / "out" / "benchmark.json").read_bytes() == before
    (home / "mine.py").write_text(f"# A comment changes nothing.\n{CODE}")
    assert gridenv.benchmark(home / "mine.py", home / "out", name=result.name) == result


def test_a_failure_names_the_users_line_and_leaves_no_score(tmp_path):
    def train(make_env, steps, seed):
        env = make_env(num_envs=30)
        env.reset()
        while make_env.scenario == "solar-day":
            env.step(env.action_space.sample())
        return lambda observation: [0.0, 1 / seed]

    with pytest.raises(TrialsFailedError, match="3 of 4 trials failed") as caught:
        gridenv.benchmark(train, tmp_path, workers=2)
    assert "and 1 more: train has played 30 env steps" in str(caught.value)
    assert "ZeroDivisionError: division by zero" in str(caught.value)
    assert not (tmp_path / "benchmark.json").exists()
    assert main(["report", str(tmp_path), "--out", str(tmp_path / "report.html")]) == 2


def test_a_file_that_starts_a_benchmark_itself_is_stopped(tmp_path):
    (tmp_path / "a.py").write_text("import gridenv\ntrain = print\ngridenv.benchmark(train)\n")
    with pytest.raises(TrialsFailedError, match=r"and 3 more: .*__main__.*a.py, line 3"):
        gridenv.benchmark(tmp_path / "a.py", tmp_path / "out", workers=2)


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("def train(: pass", "a.py:train", "line 1"),
        ("def learn(): pass", "a.py:train", "no function 'train'"),
        ("", "b.py:train", "Cannot read"),
        ("", "a.txt", "not a Python file"),
    ],
)
def test_a_bad_file_is_refused_before_any_trial(tmp_path, text, place, message):
    (tmp_path / "a.py").write_text(text)
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.benchmark(f"{tmp_path}/{place}", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_scripts_function_keeps_its_digest_between_runs_until_it_changes(tmp_path):
    script = f"""
from {user_code.__module__} import user_code
class Learner:
    def rate(self):
        return RATE
def train(make_env, steps, seed):
    return Learner().rate()
print(user_code(train).digest)
"""

    def digest(name, start):
        (tmp_path / name).write_text(start + script)
        done = subprocess.run([sys.executable, tmp_path / name], capture_output=True, check=True)
        return done.stdout

    assert (
        digest("a.py", "RATE = 1") == digest("b.py", "\n\nRATE = 1") != digest("a.py", "RATE = 2")
    )


def test_a_report_puts_results_side_by_side_as_text(finished, tmp_path, capsys):
    home, result = finished
    copied = shutil.copytree(home / "out", tmp_path / "copy")
    page, table = tmp_path / "report.html", tmp_path / "scores.csv"
    words = ["report", home / "out", copied / "benchmark.json", "--out", page, "--csv", table]
    assert main([*map(str, words)]) == 0
    assert f"| =&lt;b&gt; (2) | {result.score:.2f} " in capsys.readouterr().out
    assert "<b>" not in page.read_text() and page.read_text().count("<img") == 3
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["scenario"] for row in rows[:3]] == ["all", "paper-small", "solar-day"]
    assert (rows[0]["policy"], float(rows[0]["score"])) == ("'=<b>", result.score)
    stored = result.to_dict()
    stored["tasks"]["solar-day"]["scores"].pop()
    (copied / "benchmark.json").write_text(json.dumps(stored))
    assert main([*map(str, words)]) == 2
    assert "is damaged" in capsys.readouterr().err


@pytest.mark.long
def test_a_cluster_gives_the_same_scores(finished, tmp_path, launch):
    address, *_ = start_cluster(launch, tmp_path, 2)
    result = gridenv.benchmark(write_code(tmp_path), tmp_path / "out", scheduler=address)
    assert np.array_equal(result.scores, finished[1].scores)
