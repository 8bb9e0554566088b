"""Trains an agent on seasons into a run folder, and keeps the best on validation streets."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

from gridenv import files
from gridenv.envs.batch import completed
from gridenv.evaluation.compare import REFERENCES, episode_count
from gridenv.evaluation.season import oracle_welfare, play_seasons
from gridenv.rl import runs
from gridenv.rl.runs import Run
from gridenv.rl.season_settings import SeasonSettings
from gridenv.scenarios.scenario import Scenario

_VALIDATION_SEASONS, _CHECKS = 32, 20


def _validation_count(scenario: Scenario, settings: SeasonSettings) -> int:
    """Checking costs at most as much as training."""
    affordable = max(settings.steps // (_CHECKS * settings.days), 1)
    usual = episode_count(scenario, "validation", days=settings.days)
    return min(usual, affordable, _VALIDATION_SEASONS)


def references(scenario: Scenario, settings: SeasonSettings) -> dict[str, float]:
    """The oracles' mean returns on the validation seasons. They reach nothing that is learnt."""
    seasons = "validation", _validation_count(scenario, settings), settings.days
    return {
        name: float(oracle_welfare(oracle, scenario, *seasons).sum(axis=1).mean())
        for name, (oracle, _) in REFERENCES.items()
    }


def learn(
    run: Run,
    scenario: Scenario,
    settings: SeasonSettings,
    bar: Any,
    should_stop: Callable[[], bool],
) -> None:
    """A run that was stopped starts again from its seed, and so ends with the same agent."""
    from gridenv.rl.season_learners import learn_ppo, learn_shared

    if reached := max(run.curve["steps"], default=0):
        warnings.warn(
            f"A season's run keeps no checkpoint, so its first {reached:,} steps are played again.",
            stacklevel=4,
        )
    shared = completed(settings.env_config(split="validation"), scenario)
    count, started, checks = _validation_count(scenario, settings), time.perf_counter(), -1
    earlier_seconds, run.status = run.seconds, "training"
    updates = (learn_ppo if settings.algorithm == "ppo" else learn_shared)(scenario, settings)
    with contextlib.closing(updates):
        for steps, agent_now in updates:
            bar.update(min(steps, settings.steps) - bar.n)
            is_due = checks < (checks := min(steps * _CHECKS // settings.steps, _CHECKS))
            if is_due and steps > reached:
                agent = agent_now()
                score = float(play_seasons(agent, scenario, shared, count).rewards.sum(1).mean())
                if score > max(run.curve["returns"], default=-math.inf):
                    files.replace(run.folder / runs.AGENT_FILE, agent.to_bytes())
                run.curve["steps"].append(steps)
                run.curve["returns"].append(score)
                run.seconds = earlier_seconds + time.perf_counter() - started
                run.save()
            if should_stop():
                run.status = "interrupted"
                break
        else:
            run.status = "finished"
    run.save()
