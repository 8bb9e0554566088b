"""`DataScenario`: measured episodes, with homes whose utility is calibrated to their load."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.errors import InputError
from gridenv.model import tables
from gridenv.model.checks import choice, number, numbers, one_each
from gridenv.model.problem import BY_HOME, BY_STEP, Problem
from gridenv.model.utility import IsoelasticUtility, QuadraticUtility
from gridenv.scenarios.calibration import Draw, market_price
from gridenv.scenarios.noise import SPLITS, Noise, Tickets
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.series.checks import check_calendar, check_shapes, check_values
from gridenv.scenarios.series.expectation import expectation

CALIBRATED: dict[str, type[IsoelasticUtility | QuadraticUtility]] = {
    "isoelastic": IsoelasticUtility,
    "quadratic": QuadraticUtility,
}
_FIELDS = (*BY_STEP, *BY_HOME, "rooftop_solar", "storage_cost")


class DataScenario(Scenario):
    """Plays measured episodes: training draws them at random, other splits take them in order.

    Args:
        dates, labels: Each episode's first day and split, in time order.
        series: kWh per step and prices per kWh. `supply`, `spot_price` and `unit_cost` are
            [episode, T]; `load` and `rooftop_solar` are [episode, T, n]. A `load` with one episode
            stands for all, and a `rooftop_solar` with one home likewise.
        fields: The fields of `Problem` that are the same in every episode.
        family, reference_price, elasticity: Homes use their load at that price.
        max_use_factor: The most a home uses in a step, as a multiple of its load.
        notes: What was understood of the files, for `gridenv check`.
    """

    def __init__(
        self,
        *,
        name: str,
        steps_per_day: int,
        shortage_penalty: float,
        dates: Sequence[str],
        labels: Sequence[str],
        series: Mapping[str, Floats],
        fields: Mapping[str, Any],
        family: str,
        reference_price: float,
        elasticity: float,
        max_use_factor: float,
        notes: Mapping[str, Any],
    ) -> None:
        check_calendar(dates, labels)
        check_shapes({key: values.shape for key, values in series.items()}, len(dates))
        check_values(series)
        for key in fields:
            if choice("field", key, _FIELDS) in series:
                raise InputError(f"{key} is both a series and a field. Keep one.")
        # As they were given, because a stored scenario's digest tells 1 from 1.0.
        self.arguments: dict[str, Any] = {
            "shortage_penalty": shortage_penalty,
            "fields": fields,
            "family": family,
            "reference_price": reference_price,
            "elasticity": elasticity,
            "max_use_factor": max_use_factor,
        }
        _, steps, homes = series["load"].shape
        super().__init__(name, homes, steps, steps_per_day, shortage_penalty)
        self.dates, self.series, self.notes = dates, series, notes
        self.labels = np.array(labels)
        self.splits = tuple(split for split in SPLITS if split in labels)
        self.members = {split: np.flatnonzero(self.labels == split) for split in self.splits}

        utility = CALIBRATED[choice("family", family, CALIBRATED)].calibrated(
            1.0,
            number("reference_price", reference_price, "positive"),
            number("elasticity", elasticity, "positive"),
        )
        max_use = number("max_use_factor", max_use_factor, "positive")
        by_step, by_home, by_cell = self._problem(utility=utility, max_use=max_use, **fields).tables
        self._homes, self._unit_cells = by_home[None], by_cell[None]
        self._steps = np.repeat(by_step[None], len(dates), axis=0)
        for row, field in enumerate(tables.Steps._fields):
            if field in series:
                self._steps[:, row] = series[field]
        supply = expectation(self._steps[:, tables.SUPPLY], self.labels)
        price = expectation(market_price(self._steps), self.labels, has_spikes=True)
        self._typical_steps = np.stack([supply, price], axis=1)
        self._prepare_cells()

    def _problem(self, supply: Any = 0.0, demand: Any = np.inf, **fields: Any) -> Problem:
        """What the episodes share, for homes with a load of 1."""
        return Problem(
            one_each("supply", numbers("supply", supply, "non-negative"), self.n_steps, "step"),
            one_each("demand", numbers("demand", demand, "limit"), self.n_homes, "home"),
            **fields,
        )

    def _prepare_cells(self) -> None:
        """Keep two numbers for a cell, not its five fields, so a town's year fits in memory."""
        load, roofs = self.series["load"], self.series.get("rooftop_solar")
        is_metered = len(load) > 1
        # A utility needs a scale, so a reading of zero becomes a millionth of the mean.
        least = 1e-6 * (load[self.members["train"]] if is_metered else load).mean()
        if least == 0:
            raise InputError("load is zero in every training episode. Homes need some metered use.")
        load = np.maximum(load, least)
        self._actual = load, roofs
        self._expected = (
            expectation(load, self.labels) if is_metered else load,
            None if roofs is None else expectation(roofs, self.labels),
        )
        is_shared = not is_metered and roofs is None
        self._shared = self._cells(np.zeros(1, np.int64), load, None) if is_shared else None

    def _cells(self, chosen: Integers, load: Floats, roofs: Floats | None) -> Floats:
        unit, use = self._unit_cells, load[chosen % len(load)]
        cells = np.empty((len(chosen), *unit.shape[1:]))
        for field in (tables.PEAK, tables.EXPONENT):
            cells[:, field] = unit[:, field]
        for field in (tables.SCALE, tables.MAX_USE):
            np.multiply(unit[:, field], use, out=cells[:, field])
        solar = tables.ROOFTOP_SOLAR
        cells[:, solar] = unit[:, solar] if roofs is None else roofs[chosen]
        return cells

    def realise(self, tickets: Tickets) -> Draw:
        members = self.members[tickets.split]
        count = np.uint64(len(members))
        if tickets.split == "train":
            chosen = members[Noise.of(tickets).keys % count]
        else:
            chosen = members[(tickets.seeds % count + tickets.counts) % count]
        if self._shared is None:
            cells, expected = (
                self._cells(chosen, *kind) for kind in (self._actual, self._expected)
            )
        else:
            cells = expected = self._shared
        return Draw(self._steps[chosen], self._homes, cells, expected, self._typical_steps[chosen])

    def episode_count(self, split: str) -> int:
        return len(self.members[self.check_split(split)])
