"""Plays a policy, or an oracle, through numbered episodes and records each one."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.threads import map_threads
from gridenv.evaluation.metrics import energy_metrics
from gridenv.model.tables import Tables
from gridenv.oracles.solution import Allocation
from gridenv.policies.adapters import Player
from gridenv.policies.policy import Trajectories, play
from gridenv.policies.recorded_env import RecordedEnv
from gridenv.policies.wrapped import WrappedPolicy
from gridenv.scenarios.noise import first_tickets
from gridenv.scenarios.scenario import Scenario

_CELLS = 1_000_000  # homes × steps × episodes in memory at a time


class Record(NamedTuple):
    total: float  # the return
    curtailed: float
    metrics: dict[str, Floats | float]
    course: dict[str, Floats]  # price, load and total charge by step


def _record(
    tables: Tables, total: float, curtailed: float, prices: Floats, homes: Floats
) -> Record:
    course = {"price": prices, "load": homes[2].sum(axis=1), "charge": homes[1].sum(axis=1)}
    return Record(float(total), float(curtailed), energy_metrics(tables, prices, homes), course)


def _batches(
    scenario: Scenario, episodes: int, batched: bool, start: int = 0
) -> Iterator[tuple[int, int]]:
    size = max(_CELLS // (scenario.n_homes * scenario.n_steps), 1) if batched else 1
    return ((first, min(size, episodes - first)) for first in range(start, episodes, size))


def record_oracle(
    oracle: Callable[[Tables], Allocation], scenario: Scenario, split: str, episodes: int
) -> list[Record]:
    def record(tables: Tables) -> Record:
        found = oracle(tables)
        homes = np.stack([found.consumption.T, found.storage.T, found.purchase.T])
        return _record(tables, found.welfare, 0.0, found.prices, homes)

    records = []
    for first, size in _batches(scenario, episodes, True):
        drawn = scenario.episodes(first_tickets(split, size, first))
        records += map_threads(record, [drawn.tables(k) for k in range(size)])
    return records


def record_policy(
    policy: Player, scenario: Scenario, episodes: int, options: dict[str, Any]
) -> tuple[list[Record], float]:
    """The records, and the median seconds to price one step of one env.

    Decisions are timed in the scored play, so that a policy sees no other episode. For that, the
    first episode is played alone.
    """
    seconds: list[float] = []
    records = []
    if isinstance(policy, WrappedPolicy):
        env = RecordedEnv(
            scenario, lookahead=policy.lookahead, observation=policy.observation, **options
        )
        for seed in range(episodes):
            seconds += policy.play(env, seed)
            drawn = scenario.episodes(first_tickets(options["split"], 1, seed))
            records += _records(env.trajectories(), drawn.tables)
    else:
        for first, size in [(0, 1), *_batches(scenario, episodes, policy.batched, start=1)]:
            batch = policy.batch_for(scenario, size, **options)
            played = play(policy, batch, first, seconds if first == 0 else None)
            records += _records(played, batch.episodes.tables)
    return records, float(np.median(seconds))


def _records(played: Trajectories, tables_of: Callable[[int], Tables]) -> list[Record]:
    return [
        _record(tables_of(k), rewards.sum(), curtailed.sum(), prices, homes)
        for k, (rewards, prices, curtailed, homes) in enumerate(zip(*played, strict=True))
    ]
