"""`FileFamily`: the streets of a scenario file some of whose values are drawn once a season."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridenv.errors import InputError, within, without_doubts
from gridenv.model.checks import flag, numbers
from gridenv.scenario_files.values import checked_table
from gridenv.scenarios.calibration import Draw
from gridenv.scenarios.noise import DayIds, EpisodeIds, Noise
from gridenv.scenarios.scenario import DayGroup, Scenario
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.episodes import Episodes

KEY = "per_season"
_STEP_NUMBER = re.compile(r"\.(arrival|departure|timer)(\[\d+\])?$")
_SHARED_KEYS = (
    *("homes", "steps", "steps_per_day", "step_hours", "start_hour", "shortage_penalty"),
    "episodes",
)
_STREETS_KEPT = 2048


def with_drawn_values(value: Any, share_for: Callable[[str], float], place: str = "") -> Any:
    """A copy in which each drawn value lies that share of the way through its range."""
    if isinstance(value, list):
        return [with_drawn_values(one, share_for, f"{place}[{k}]") for k, one in enumerate(value)]
    if not isinstance(value, Mapping):
        return value
    if KEY not in value:
        return {
            key: with_drawn_values(one, share_for, f"{place}.{key}") for key, one in value.items()
        }
    with within(place.lstrip(".")):
        table = checked_table(value, (KEY, "log"))
        is_log = flag("log", table.get("log", False))
        ends = numbers(KEY, table[KEY], "positive" if is_log else "any")
        if ends.shape != (2,) or ends[0] > ends[1]:
            raise InputError(
                f"{KEY} is {table[KEY]!r:.60}. Give its least value, then its greatest."
            )
    low, high = np.log(ends) if is_log else ends
    drawn = float(low + share_for(place) * (high - low))
    drawn = math.exp(drawn) if is_log else drawn
    return round(drawn) if _STEP_NUMBER.search(place) else drawn


def drawn_places(value: Any, place: str = "") -> list[str]:
    """Where a table has a value that is drawn once a season. Every table that loads is searched."""
    if isinstance(value, Mapping):
        if KEY in value:
            return [place]
        parts = [(f"{place}.{key}", one) for key, one in value.items()]
    elif isinstance(value, list) and not set(map(type, value)) <= {int, float}:
        parts = [(f"{place}[{k}]", one) for k, one in enumerate(value)]
    else:
        return []
    return [found for at, one in parts for found in drawn_places(one, at)]


class FileFamily(Scenario):
    """Its sizes and its units are those of the street whose values all lie in the middle."""

    is_family = True

    def __init__(self, table: dict[str, Any], build: Callable[[dict[str, Any]], Scenario]) -> None:
        self.table, self._build = table, build
        for place in drawn_places(table):
            if place.split(".")[1] in _SHARED_KEYS:
                raise InputError(
                    f"{place[1:]} is drawn once a season, but all of a family's streets share it. "
                    "Give a number."
                )
        middle = self.middle = build(with_drawn_values(table, lambda place: 0.5))
        with without_doubts():  # a range that cannot be used fails here, not in training
            for share in (0.0, 1 / math.e, 1.0):
                build(with_drawn_values(table, lambda place: share))  # noqa: B023
        size = middle.n_homes, middle.n_steps, middle.steps_per_day
        super().__init__(middle.name, *size, middle.shortage_penalty, middle.start_hour)
        self.splits, self.equipment = middle.splits, middle.equipment

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.table, self._build)

    @property
    def calibration(self) -> Calibration:
        return self.middle.calibration

    def episode_count(self, split: str) -> int | None:
        return None if self.middle.deterministic else self.middle.episode_count(split)

    def realise(self, ids: EpisodeIds) -> Draw:
        raise InputError(
            f"{self.name} has values that are drawn once a season, so it has only seasons. "
            f"Play it in gridenv/Season-v0, or give a number in place of each {KEY}."
        )

    def episodes_of(self, draw: Draw, count: int) -> Episodes:
        return self.middle.episodes_of(draw, count)

    def season_days(self, ids: DayIds) -> list[DayGroup]:
        groups, start = [], 0
        for key, run in itertools.groupby(Noise.of(ids.seasons).keys.tolist()):
            rows = slice(start, start := start + len(list(run)))
            (group,) = self._street(key).season_days(ids.part(rows))
            groups.append(group._replace(rows=rows))
        return groups

    @functools.cached_property
    def _street(self) -> Callable[[int], Scenario]:
        @functools.lru_cache(_STREETS_KEPT)
        @without_doubts()
        def street(key: int) -> Scenario:
            noise = Noise(np.array([key], np.uint64))
            return self._build(
                with_drawn_values(self.table, lambda at: noise.part(at).uniform(1).item())
            )

        return street
