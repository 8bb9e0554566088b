"""Plays a policy, or an oracle, through numbered episodes and records each one."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridenv.adapters.players import Player
from gridenv.adapters.recorded_env import RecordedEnv
from gridenv.adapters.wrapped import WrappedPolicy
from gridenv.arrays import Floats
from gridenv.compiled.threads import map_threads
from gridenv.envs.batch import Batch
from gridenv.envs.street_course import course_of
from gridenv.evaluation.direct import allocate
from gridenv.evaluation.metrics import Played, energy_metrics
from gridenv.evaluation.promises import Promises, promises_in
from gridenv.homes.context import Response
from gridenv.model.device import Device
from gridenv.model.device_tables import paths_by_slot
from gridenv.model.feeder import zone_prices
from gridenv.model.tables import HOME, Tables
from gridenv.oracles.burning import burnt_energy
from gridenv.oracles.solution import Allocation
from gridenv.policies.policy import play
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.recording import Trajectories, judged_leads

SAMPLES = 3  # the first episodes, whose course is kept
_CELLS = 1_000_000  # homes × steps × episodes in memory at a time


class Record(NamedTuple):
    total: float  # the return
    curtailed: float
    metrics: dict[str, Floats | float]
    sample: dict[str, Any] | None  # its course by step, as scores.json holds it
    promises: Promises | None  # None where no tariff is posted
    is_unfamiliar: bool | None = None  # see `Trajectories`
    burnt: float = 0.0  # an oracle's `burnt_energy`


def _measured(
    scenario: Scenario, episode: int, tables: Tables, played: Played, promises: Promises | None
) -> tuple[dict[str, Floats | float], dict[str, Any] | None]:
    """A record's metrics and its sample."""
    metrics = energy_metrics(tables, scenario.equipment, played)
    if episode >= SAMPLES:
        return metrics, None
    sample = {
        "price": played.prices.tolist(),
        "load": played.purchase.sum(axis=1).tolist(),
        "charge": played.level.sum(axis=1).tolist(),
    }
    if scenario.calibration.is_street:
        _, price, use, level, requested, purchase, paths = played
        homes = Response(use, level, np.zeros_like(use), requested, purchase, price)
        sample["street"] = course_of(scenario, tables, homes, paths)
        if promises and scenario.n_steps > 1:
            # In the step that it was announced for. Nothing was announced for the first.
            sample["street"]["announced"] = promises.next_prices[:-1].tolist()
    return metrics, sample


def _batches(
    scenario: Scenario, episodes: int, batched: bool, start: int = 0
) -> Iterator[tuple[int, int]]:
    cells = scenario.n_homes * scenario.n_steps * (1 + scenario.equipment.slots)
    size = max(_CELLS // cells, 1) if batched else 1
    return ((first, min(size, episodes - first)) for first in range(start, episodes, size))


def record_oracle(
    oracle: Callable[[Tables, Sequence[Device]], Allocation],
    scenario: Scenario,
    split: str,
    episodes: int,
) -> list[Record]:
    def record(numbered: tuple[int, Tables]) -> Record:
        (episode, tables), devices = numbered, scenario.equipment.devices
        found = oracle(tables, devices)
        by_zone = zone_prices(tables.feeders, found.prices, found.feeder_prices)
        played = Played(
            prices=found.prices,
            home_prices=by_zone[tables.homes[HOME.zone].astype(np.int64)].T,
            use=found.consumption.T,
            level=found.storage.T,
            requested=found.purchase.T,
            purchase=found.purchase.T,
            paths=paths_by_slot(devices, found.devices, *found.purchase.shape).transpose(
                2, 0, 1, 3
            ),
        )
        burnt = burnt_energy(found, tables, devices)
        metrics, sample = _measured(scenario, episode, tables, played, None)
        return Record(float(found.welfare), 0.0, metrics, sample, None, burnt=burnt)

    records = []
    for first, size in _batches(scenario, episodes, True):
        drawn = scenario.episodes(first_episodes(split, size, first))
        records += map_threads(record, [(first + k, drawn.tables(k)) for k in range(size)])
    return records


def record_direct(name: str, scenario: Scenario, split: str, episodes: int) -> list[Record]:
    records = []
    for first, size in _batches(scenario, episodes, True):
        drawn = scenario.episodes(first_episodes(split, size, first))
        records += _records(scenario, first, allocate(name, scenario, drawn), drawn.tables)
    return records


def record_policy(
    policy: Player, scenario: Scenario, episodes: int, shared: EnvConfig
) -> tuple[list[Record], float]:
    """The records, and the median seconds to price one step of one env."""
    seconds: list[float] = []
    played = played_episodes(policy, scenario, episodes, shared, seconds)
    records = [record for part in played for record in _records(scenario, *part)]
    return records, float(np.median(seconds))


def played_episodes(
    policy: Player, scenario: Scenario, episodes: int, shared: EnvConfig, seconds: list[float]
) -> Iterator[tuple[int, Trajectories, Callable[[int], Tables]]]:
    """Batch by batch: its first episode's number, what happened, and each row's tables.

    Decisions are timed into `seconds` in the scored play, so that a policy sees no other episode.
    For that, the first episode is played alone.
    """
    config = policy.config_in(scenario, shared)
    if isinstance(policy, WrappedPolicy):
        env = RecordedEnv(scenario, config)
        for seed in range(episodes):
            seconds += policy.play(env, seed)
            drawn = scenario.episodes(first_episodes(config.split, 1, seed))
            yield seed, env.trajectories(), drawn.tables
    else:
        for first, size in [(0, 1), *_batches(scenario, episodes, policy.batched, start=1)]:
            batch = Batch(scenario, size, config)
            played = play(policy, batch, first, seconds if first == 0 else None)
            yield first, played, batch.dynamics.episodes.tables


def _records(
    scenario: Scenario, first: int, trajectories: Trajectories, tables_of: Callable[[int], Tables]
) -> list[Record]:
    records = []
    rewards, prices, tariffs, curtailed, homes, paths, unfamiliar = trajectories
    for k in range(len(rewards)):
        did = Response(*homes[k].swapaxes(0, 1))
        flows = did.use, did.level, did.requested, did.purchase
        played = Played(prices[k], did.price, *flows, paths[k])
        tables, promises = tables_of(k), None
        if tariffs is not None:
            zones = tables.homes[HOME.zone].astype(np.int64)
            promises = promises_in(tariffs[k], zones, judged_leads(scenario.equipment.step_hours))
        total, cut = float(rewards[k].sum()), float(curtailed[k].sum())
        metrics, sample = _measured(scenario, first + k, tables, played, promises)
        is_unfamiliar = None if unfamiliar is None else bool(unfamiliar[k])
        records.append(Record(total, cut, metrics, sample, promises, is_unfamiliar))
    return records
