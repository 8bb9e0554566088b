"""Scoring, training and exporting seasons."""

import json

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.cli import build_parser, main
from gridenv.datasets import export_minari
from gridenv.evaluation.season import season_score
from gridenv.evaluation.season_results import SeasonEvaluation
from gridenv.policies.agent import shipped_agents
from gridenv.policies.season import references, tuning
from gridenv.rl import season_training
from gridenv.rl.runs import Run
from tests.season.streets import family_file, season, small_street


@pytest.fixture(autouse=True)
def _quick_tuning(monkeypatch, tmp_path):
    monkeypatch.setattr(tuning, "_MOST_DAYS", 400)
    monkeypatch.setattr(references, "_SAMPLES", 4)
    monkeypatch.setattr("gridenv.policies.season.catalogue.kept", lambda _, __, work: work())
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


def constant(observation):
    return np.full(6, 0.1)


def test_the_scores_are_the_ratio_of_means_and_the_tail_of_days():
    optimal, losses = np.full((2, 10), 50.0), np.arange(20.0).reshape(2, 10)
    ends = [optimal - [[1], [3]], optimal - [[10], [34]]]
    score = season_score(optimal - losses, optimal, ends)
    assert score["headroom_closed"] == pytest.approx((22 - 9.5) / (22 - 2))
    tails = [score[f"absolute_gap{tail}"] for tail in ("", "_median", "_worst")]
    assert tails == pytest.approx([9.5, 9.5, 19])
    assert score["absolute_gap_by_day"] == pytest.approx(np.arange(10) + 5)


def test_a_function_scores_what_it_earns_however_it_is_played():
    street, totals, optima = small_street(), np.zeros(3), np.zeros(3)
    env = season(street, days=4, split="test")
    for seed in range(3):
        env.reset(seed=seed)
        for _ in range(4):
            optima[seed] += gridenv.solve(env.problem).welfare
            totals[seed] += env.step(np.float32(constant(None)))[1]
    ways = {"plain": constant, "wrapped": constant}
    wrappers = {"wrapped": lambda env: gym.wrappers.FrameStackObservation(env, 2)}
    scores = gridenv.evaluate(street, ways, days=4, episodes=3, baselines=[], wrappers=wrappers)
    assert scores.policies["optimal"]["returns"] == pytest.approx(optima)
    for name in ways:
        assert scores.policies[name]["returns"] == pytest.approx(totals)
    again = SeasonEvaluation.from_dict(json.loads(json.dumps(scores.to_dict(), allow_nan=False)))
    assert str(again) == str(scores) and "3 test seasons of 4 days" in str(scores)


def test_on_the_family_more_knowledge_loses_less():
    names = ["oracle-prices", "informed", "identify", "dual-ascent", "fixed-tariff", "flat"]
    agents = shipped_agents("unknown-street")
    options = {"baselines": names, "episodes": 4, "days": 8, "split": "validation"}
    scores = gridenv.evaluate("unknown-street", agents, **options)
    loss = {name: score["absolute_gap"] for name, score in scores.policies.items()}
    assert abs(loss["oracle-prices"]) < 1e-4 and set(agents) == {"learned", "ppo"}
    for learner in ("informed", "learned", "identify", "dual-ascent"):
        assert 0 < loss[learner] < 0.85 * loss["fixed-tariff"] < 0.85 * loss["flat"]
    assert scores.policies["informed"]["headroom_closed"] == pytest.approx(1)


def test_a_users_family_has_its_baselines_tuned(tmp_path):
    scores = gridenv.evaluate(family_file(tmp_path), days=10, episodes=8)
    loss = {name: score["absolute_gap"] for name, score in scores.policies.items()}
    assert "identify" not in loss
    assert loss["informed"] < loss["dual-ascent"] < loss["fixed-tariff"] < loss["spot"]


def test_tuning_helps_where_requests_are_cut():
    options = {"days": 4, "episodes": 16, "households": "reactive"}
    scores = gridenv.evaluate(small_street(None), baselines=["fixed-tariff", "spot"], **options)
    tuned, spot = (scores.policies[name] for name in ("fixed-tariff", "spot"))
    assert tuned["curtailed"] < spot["curtailed"] and tuned["absolute_gap"] < spot["absolute_gap"]


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("ev-street", {"policies": "season"}, "plays seasons. Score it with days=28"),
        ("unknown-street", {"policies": "steps"}, "not made for a season"),
        ("unknown-street", {"baselines": ["mpc"]}, "baseline"),
        ("ev-street", {"days": 3, "baselines": ["identify"]}, "form of unknown-street alone"),
        ("unknown-street", {"zonal": True}, "Leave zonal out"),
    ],
)
def test_what_does_not_suit_a_season_is_refused(scenario, options, message):
    agents = {
        "season": shipped_agents("unknown-street")["learned"],
        "steps": shipped_agents("ev-street")["ppo"],
    }
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.evaluate(scenario, **options | {"policies": agents.get(options.get("policies"))})


@pytest.mark.parametrize("policy", ["dual-ascent", "oracle-prices", constant])
def test_a_dataset_replays_exactly(policy, tmp_path):
    pytest.importorskip("minari")
    dataset = export_minari(family_file(tmp_path), "season-v0", policy, episodes=2, days=3)
    env, episode = dataset.recover_environment(), dataset[1]
    observation, info = env.reset(seed=1)
    assert np.array_equal(info["market_prices"], episode.infos["market_prices"][0])
    for day, action in enumerate(episode.actions):
        assert np.array_equal(observation, episode.observations[day])
        observation, reward, ended, _, info = env.step(action)
        assert reward == episode.rewards[day]
    assert ended and np.array_equal(info["feeder_load"], episode.infos["feeder_load"][-1])


@pytest.mark.parametrize(("algorithm", "steps"), [("learned", 8000), ("ppo", 16_000)])
def test_training_beats_the_market_price(algorithm, steps, tmp_path):
    pytest.importorskip("stable_baselines3")
    settings = {"algorithm": algorithm, "steps": steps, "days": 4, "envs": 64}
    run = gridenv.train(small_street(), tmp_path / "run", **settings)
    scores = Run.load(run.folder).evaluate(baselines=["spot"], episodes=30)
    assert (
        scores.policies[algorithm]["absolute_gap"] < 0.9 * scores.policies["spot"]["absolute_gap"]
    )
    assert json.loads((run.folder / "run.json").read_text())["format"] == 2


def test_a_stopped_run_keeps_its_agent_and_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    settings, learn = {"steps": 640, "days": 3, "envs": 16}, season_training.learn
    whole = gridenv.train(small_street(), tmp_path / "whole", **settings)
    with monkeypatch.context() as patch:
        stops = iter([False] * 12 + [True])
        patch.setattr(season_training, "learn", lambda *given: learn(*given[:4], stops.__next__))
        stopped = gridenv.train(small_street(), tmp_path / "run", **settings)
    assert Run.load(stopped.folder).status == "interrupted" and gridenv.load_agent(stopped.folder)
    with pytest.raises(gridenv.InputError, match="days is 5, but"):
        gridenv.train(resume=stopped.folder, days=5)
    with pytest.warns(UserWarning, match="played again"):
        resumed = gridenv.train(resume=stopped.folder)
    assert resumed.curve == whole.curve and resumed.is_finished()
    agents = [gridenv.load_agent(run.folder).weights[0] for run in (whole, resumed)]
    assert np.array_equal(*agents)


@pytest.mark.parametrize(
    "settings", [{"algorithm": "sac"}, {"lookahead": 2}, {"days": 0}, {"tensorboard": True}]
)
def test_a_setting_that_a_season_lacks_is_refused(settings, tmp_path):
    pytest.importorskip("stable_baselines3")
    with pytest.raises(gridenv.InputError, match="(?i)" + next(iter(settings))):
        gridenv.train(small_street(), tmp_path / "run", **{"days": 2} | settings)
    assert not (tmp_path / "run").exists()


def test_the_command_line_checks_trains_scores_and_draws(tmp_path, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    file = family_file(tmp_path).name
    assert main(["check", file]) == 0
    assert "device[0].wear" in capsys.readouterr().out
    quick = ["--episodes", "2", "--baselines", "fixed-tariff"]
    assert main(["run", file, "--days", "3", "--steps", "256", "--out", "run", *quick]) == 0
    table = capsys.readouterr().out.partition("\n\nRun:")[0]
    assert (tmp_path / "run" / "picture.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / file).unlink()
    assert main(["evaluate", "run", *quick]) == 0
    assert capsys.readouterr().out.strip() == table.strip() and "learned" in table
    assert main(["report", "run"]) != 0
    assert "reports do not cover" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["run", "train", "evaluate"])
def test_day_is_still_short_for_day_ahead(command):
    assert build_parser().parse_args([command, "ev-street-week", "--day"]).day_ahead is True
