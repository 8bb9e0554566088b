"""Scores seasons: every policy on the same days, against each day's certified optimum."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from gridenv.adapters.players import Player
from gridenv.adapters.recorded_env import RecordedEnv
from gridenv.adapters.wrapped import WrappedPolicy
from gridenv.arrays import Booleans, Floats
from gridenv.compiled.threads import map_threads
from gridenv.envs.season_batch import SeasonBatch
from gridenv.evaluation.season_results import SeasonEvaluation
from gridenv.evaluation.statistics import summarise, tail_scores
from gridenv.evaluation.typical import most_typical
from gridenv.model.device import Device
from gridenv.model.tables import Tables
from gridenv.oracles.exact import solve_exactly
from gridenv.oracles.solution import Allocation
from gridenv.policies.season.catalogue import baseline
from gridenv.progress import late_count
from gridenv.scenarios.noise import DayIds, first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.season.days import Days
from gridenv.season.seasons import SeasonDay
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.step import OUTCOME

_CELLS = 500_000  # homes × steps × seasons in memory at a time


class PlayedSeasons(NamedTuple):
    days: SeasonDay  # each field starts [seasons, days]
    unfamiliar: Booleans | None  # [seasons]: whether the policy ever left its training range

    @property
    def rewards(self) -> Floats:
        return self.days.outcomes[..., OUTCOME.reward]


def _by_season(days: Sequence[SeasonDay]) -> SeasonDay:
    return SeasonDay(*(np.stack(field, axis=1) for field in zip(*days, strict=True)))


def play_seasons(
    policy: Player, scenario: Scenario, shared: EnvConfig, count: int
) -> PlayedSeasons:
    """Those with the seeds from 0."""
    config, parts, unfamiliar = policy.config_in(scenario, shared), [], []
    if isinstance(policy, WrappedPolicy):
        env = RecordedEnv(scenario, config)
        for seed in range(count):
            policy.play(env, seed)
            parts.append(_by_season([step.day for step in env.steps if step.day]))
    else:
        most = _most_seasons(scenario) if policy.batched else 1
        for first in range(0, count, most):
            batch = SeasonBatch(scenario, min(most, count - first), config)
            batch.seed(range(first, first + batch.size))
            view, observations, days, outside = policy.view_of(batch), batch.reset(), [], []
            for _ in range(batch.horizon):
                outside.append(policy.is_unfamiliar(observations))
                actions = view.checked(policy.act(view, observations), batch.size)
                day, observations = batch.seasons.play_day(actions)
                days.append(day)
            parts.append(_by_season(days))
            unfamiliar += [] if outside[0] is None else [np.any(cast(Any, outside), axis=0)]
    joined = SeasonDay(*map(np.concatenate, zip(*parts, strict=True)))
    return PlayedSeasons(joined, np.concatenate(unfamiliar) if unfamiliar else None)


def oracle_welfare(
    oracle: Callable[[Tables, Sequence[Device]], Allocation],
    scenario: Scenario,
    split: str,
    count: int,
    days: int,
) -> Floats:
    """[seasons, days]."""

    ids, welfare = DayIds.first_of(first_episodes(split, count), days), np.empty((count, days))
    most, devices = _most_seasons(scenario), scenario.equipment.devices
    for day, first in itertools.product(range(days), range(0, count, most)):
        rows = slice(first, first + most)
        drawn = Days.drawn(scenario, ids._replace(days=ids.days + day).part(rows))
        each = [drawn.tables(row) for row in range(drawn.size)]
        welfare[rows, day] = map_threads(lambda tables: oracle(tables, devices).welfare, each)
    return welfare


def _most_seasons(scenario: Scenario) -> int:
    return max(_CELLS // (scenario.n_homes * scenario.n_steps), 1)


def evaluate_seasons(
    scenario: Scenario,
    shared: EnvConfig,
    own: Mapping[str, Player],
    baselines: Sequence[str],
    count: int,
    progress: bool,
) -> SeasonEvaluation:
    days, names = cast(int, shared.days), [*own, *baselines]
    optimal = oracle_welfare(solve_exactly, scenario, shared.split, count, days)
    played, knows = {}, {}
    for number in late_count(len(names), "scoring") if progress else range(len(names)):
        name = names[number]
        policy = own[name] if name in own else baseline(name, scenario, shared)
        played[name], knows[name] = play_seasons(policy, scenario, shared, count), policy.knows
    ends = [played[name].rewards for name in ("informed", "fixed-tariff") if name in baselines]
    shown = [played[name].rewards.sum(axis=1) for name in {*own, "fixed-tariff"} & {*names}]
    typical = most_typical(shown, optimal.sum(axis=1).tolist(), count) if shown else 0
    policies = {"optimal": season_score(optimal, optimal, ends) | {"knows": "each whole day"}}
    for name, (course, unfamiliar) in played.items():
        policies[name] = season_score(played[name].rewards, optimal, ends) | {
            "overload": float(course.overload.mean()),
            "curtailed": float(course.outcomes[..., OUTCOME.curtailed].mean()),
            "revenue": float(course.outcomes[..., OUTCOME.revenue].mean()),
            "cost": float(course.outcomes[..., OUTCOME.cost].mean()),
            "peak_load": float(np.abs(course.loads).max(axis=(2, 3)).mean()),
            "outside_training_range": None if unfamiliar is None else float(unfamiliar.mean()),
            "knows": knows[name],
            "sample": SeasonDay(*(field[typical] for field in course)).course(),
        }
    kind = shared.households if isinstance(shared.households, str) else "custom"
    season = {"days": days, "sample": typical, "start_hour": scenario.start_hour}
    return SeasonEvaluation(
        scenario.name, shared.split, kind, count, policies, {}, None, [], season=season
    )


def season_score(rewards: Floats, optimal: Floats, ends: Sequence[Floats]) -> dict[str, Any]:
    """From rewards [seasons, days], or [training seeds, seasons, days].

    Intervals resample whole seasons. `ends` are the rewards of "informed" and of "fixed-tariff".
    """
    by_season = np.atleast_2d(rewards.mean(axis=-1))
    best = optimal.mean(axis=1)
    summary = summarise(by_season, best, best, by_season)
    room = summary
    if len(ends) == 2:
        room = summarise(by_season, ends[0].mean(axis=1), ends[1].mean(axis=1), by_season)
    tails = tail_scores(rewards, optimal)
    return {
        "return": float(rewards.sum(axis=-1).mean()),
        "absolute_gap": summary["absolute_gap"],
        "absolute_gap_ci": summary["absolute_gap_ci"],
        "absolute_gap_median": tails["absolute_gap_median"],
        "absolute_gap_worst": tails["absolute_gap_worst"],
        "headroom_closed": room["gap_closed"],
        "headroom_closed_ci": room["gap_closed_ci"],
        "returns": rewards.sum(axis=-1).tolist(),
        "absolute_gap_by_day": (optimal - rewards).reshape(-1, optimal.shape[1]).mean(0).tolist(),
    }
