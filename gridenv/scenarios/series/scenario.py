"""`DataScenario`: measured episodes, with homes whose utility is calibrated to their load."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.errors import InputError, warn_of
from gridenv.model.checks import choice, number, numbers, one_each
from gridenv.model.device import Device
from gridenv.model.feeder import Feeder
from gridenv.model.fields import BY_HOME, BY_STEP, FIELDS
from gridenv.model.problem import Problem
from gridenv.model.tables import STEP, Cells
from gridenv.model.utility import IsoelasticUtility, QuadraticUtility
from gridenv.scenarios.calibration import Draw, market_price
from gridenv.scenarios.equipment import Equipment
from gridenv.scenarios.noise import SPLITS, EpisodeIds, Noise, first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.series.checks import check_calendar, check_shapes, check_values
from gridenv.scenarios.series.expectation import expectation
from gridenv.scenarios.series.measured import measured_values

CALIBRATED: dict[str, type[IsoelasticUtility | QuadraticUtility]] = {
    "isoelastic": IsoelasticUtility,
    "quadratic": QuadraticUtility,
}
_FIELDS = (*BY_STEP, *BY_HOME, "rooftop_solar", "storage_cost")


class DataScenario(Scenario):
    """Plays measured episodes: training draws them at random, other splits take them in order.

    Args:
        dates, labels: Each episode's first day and split, in time order.
        series: kWh per step and prices per kWh. The supply and the prices are
            [episode, T]; `load` and `rooftop_solar` are [episode, T, n]. A `load` with one episode
            stands for all, and a `rooftop_solar` with one home likewise.
        fields: The fields of `Problem` that are the same in every episode.
        family, reference_price, elasticity: Homes use their load at that price.
        max_use_factor: The most a home uses in a step, as a multiple of its load.
        notes: What was understood of the files, for `gridenv check`.
        start_hour, devices, feeders: As for `RandomScenario`. A device's parameter may also be
            `Measured`.
    """

    doubts: Sequence[str] = ()  # what looks implausible in its files. They are not stored
    stay_files: Sequence[Mapping[str, Any]] = ()  # nor are the spans and zones of charging logs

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
        start_hour: float = 0.0,
        devices: Sequence[Device] = (),
        feeders: Sequence[Feeder] = (),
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
        super().__init__(name, homes, steps, steps_per_day, shortage_penalty, start_hour)
        self.equipment = Equipment(devices, feeders, homes, steps, self.clock.step_hours)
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
        shared = self._problem(utility=utility, max_use=max_use, **fields).tables
        self._homes, self._unit_cells = shared.homes[None], shared.cells[None]
        self._feeders = shared.feeders[None]
        self._steps = np.repeat(shared.steps[None], len(dates), axis=0)
        for field in series.keys() & BY_STEP:
            self._steps[:, FIELDS[field].row] = series[field]
        self.lowered_export_steps = self._lower_export_price()
        supply = expectation(self._steps[:, STEP.supply], self.labels)
        price = expectation(market_price(self._steps), self.labels, has_spikes=True)
        self._typical_steps = np.stack([supply, price], axis=1)
        self._prepare_cells()
        # Each episode's devices are drawn once, so that it stays one episode.
        days = Noise.of(first_episodes("train", len(dates)))
        measured = measured_values(self.equipment.devices, len(dates), steps)
        self._parameters = self.equipment.draw(days, self.clock, measured)
        self._expected_parameters = self._parameters.copy()
        for one in self.equipment.random:
            if one.by_step:
                actual = self._parameters[:, one.place]
                self._expected_parameters[:, one.place] = expectation(actual, self.labels)

    def _lower_export_price(self) -> int:
        """Returns in how many steps the export price was above the spot price."""
        export_price, spot_price = (self._steps[:, k] for k in (STEP.export_price, STEP.spot_price))
        is_above = export_price > spot_price
        if count := int(is_above.sum()):
            first = self.dates[int(is_above.any(axis=1).argmax())]
            doubt = (
                f"{self.name}: export_price is above spot_price in {count:,} of {is_above.size:,} "
                f"steps, from {first}. It is lowered to the "
                "spot price there, or else the provider could buy and sell at a profit without "
                f"limit. An export_price of at most {spot_price.min():g} would be kept as it is."
            )
            warn_of([doubt])
        np.minimum(export_price, spot_price, out=export_price)
        return count

    def _problem(self, supply: Any = 0.0, demand: Any = np.inf, **fields: Any) -> Problem:
        """What the episodes share, for homes with a load of 1."""
        return Problem(
            one_each("supply", numbers("supply", supply, "non-negative"), self.n_steps, "step"),
            one_each("demand", numbers("demand", demand, "limit"), self.n_homes, "home"),
            **fields,
            feeders=self.equipment.feeders,
            step_hours=self.equipment.step_hours,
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
        unit, use = Cells(*self._unit_cells[0]), load[chosen % len(load)]
        filled = Cells(
            peak=unit.peak,
            scale=unit.scale * use,
            exponent=unit.exponent,
            max_use=unit.max_use * use,
            rooftop_solar=unit.rooftop_solar if roofs is None else roofs[chosen],
        )
        cells = np.empty((len(chosen), *self._unit_cells.shape[1:]))
        for field, values in enumerate(filled):
            cells[:, field] = values
        return cells

    def realise(self, ids: EpisodeIds) -> Draw:
        members = self.members[ids.split]
        count = np.uint64(len(members))
        if ids.split == "train":
            chosen = members[Noise.of(ids).keys % count]
        else:
            chosen = members[(ids.seeds % count + ids.counts) % count]
        if self._shared is None:
            cells, expected = (
                self._cells(chosen, *kind) for kind in (self._actual, self._expected)
            )
        else:
            cells = expected = self._shared
        return Draw(
            steps=self._steps[chosen],
            homes=self._homes,
            cells=cells,
            expected=expected,
            typical=self._typical_steps[chosen],
            feeders=self._feeders,
            devices=self.equipment.tables(
                self._parameters[chosen], self._expected_parameters[chosen]
            ),
        )

    def episode_count(self, split: str) -> int:
        return len(self.members[self.check_split(split)])
