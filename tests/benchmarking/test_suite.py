"""The suite's scale is what the code gives, and its statistics are the usual ones."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gridenv.benchmarking.env_maker import EnvMaker
from gridenv.benchmarking.result import reference_results
from gridenv.benchmarking.suite import SHIPPED, load_suite
from gridenv.benchmarking.trial import score_on_test
from gridenv.cli import main
from gridenv.evaluation.statistics import stratified_iqm
from train import own_learners
from train.suite import baseline_trial, measured_task

SUITE = load_suite("gridenv-v1")


def test_the_first_suite_never_changes():
    assert SUITE.seeds == (0, 1, 2, 3, 4)
    assert [task[:4] + task[5::2] for task in SUITE.tasks] == [
        ("paper-small", None, 65_536, 1, 21.729989, 23.052166),
        ("solar-day", None, 131_072, 200, 198.348778, 225.988766),
        ("wind-spot", None, 131_072, 200, 194.788893, 241.043807),
        ("ev-street", None, 131_072, 200, 730.213744, 733.501948),
        ("winter-street", None, 131_072, 200, 566.338011, 585.616613),
        ("unknown-street", 28, 131_072, 100, 13341.41775, 13393.395417),
    ]


@pytest.mark.parametrize(
    "task",
    [pytest.param(task, marks=[pytest.mark.long] * (task.episodes > 1)) for task in SUITE.tasks],
    ids=lambda task: task.scenario,
)
def test_the_ends_of_the_scale_and_the_simple_rule_score_as_shipped(task):
    now = measured_task(task.scenario, task.steps)
    assert (now.zero, now.one, now.episodes) == (task.zero, task.one, task.episodes)
    assert [task.score(now.zero_return), task.score(now.one_return)] == pytest.approx(
        [0, 1], abs=3e-3
    )
    (shipped,) = [one for one in reference_results(SUITE.name) if one.name == "simple-rule"]
    score = task.score(np.mean(baseline_trial(task, "simple-rule")["returns"]))
    assert score == pytest.approx(shipped.tasks[task.scenario]["score"], abs=3e-3)


def test_the_score_and_its_interval_are_scipys():
    scores = np.random.default_rng(1).normal(np.arange(6) / 4, 0.5, (5, 6))

    def iqm(*tasks, axis):
        return stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    found = stats.bootstrap(
        scores.T, iqm, method="percentile", random_state=np.random.default_rng(0)
    )
    score, interval = stratified_iqm(scores)
    assert score == pytest.approx(stats.trim_mean(scores, 0.25, axis=None))
    assert interval == pytest.approx(found.confidence_interval, abs=0.01)


def test_each_shipped_result_follows_from_its_returns():
    results = reference_results(SUITE.name)
    assert [one.name for one in results] == ["gridenv", "model-based", "simple-rule", "stock-ppo"]
    for result in results:
        returns = np.array([result.tasks[task.scenario]["returns"] for task in SUITE.tasks])
        scores = np.array([task.score(own) for task, own in zip(SUITE.tasks, returns, strict=True)])
        assert result.scores == pytest.approx(scores.T)
        assert result.score == pytest.approx(stats.trim_mean(scores, 0.25, axis=None))
        assert all(max(one["steps_used"]) <= 1.05 * one["steps"] for one in result.tasks.values())
    assert [one.name for one in reference_results(SUITE.quick().name)] == [
        "model-based",
        "simple-rule",
    ]


@pytest.mark.parametrize("task", SUITE.quick().tasks[::5], ids=lambda task: task.scenario)
def test_the_example_and_the_own_learners_keep_to_a_budget(task, capsys):
    assert main(["benchmark", "--example"]) == 0
    assert capsys.readouterr().out == (SHIPPED / "stock_ppo.py").read_text()
    stock = runpy.run_path(str(SHIPPED / "stock_ppo.py"))["train"]
    for train, steps in ((stock, 2048), (own_learners.train, 8192)):
        own = task._replace(steps=steps, episodes=1)
        make_env = EnvMaker(own, 0)
        with make_env.training():
            policy = train(make_env, steps, 0)
        assert steps / 4 < make_env.steps_used <= steps
        assert len(score_on_test(own, policy, make_env.policy_options())["returns"]) == 1


@pytest.mark.parametrize("task", SUITE.tasks[::5], ids=lambda task: task.scenario)
def test_the_manuals_function_trains(task):
    page, names = (Path(__file__).parents[2] / "docs" / "benchmark.md").read_text("utf-8"), {}
    exec(page.partition("```python\n")[2].partition("```")[0], names)
    own = task._replace(steps=100, episodes=1)
    make_env = EnvMaker(own, 0)
    with make_env.training():
        policy = names["train"](make_env, 100, 0)
    assert 72 <= make_env.steps_used <= 100
    assert np.isfinite(score_on_test(own, policy, make_env.policy_options())["returns"]).all()
