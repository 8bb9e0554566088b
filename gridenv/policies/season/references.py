"""The season's baselines that know what no provider does."""

from typing import cast

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.compiled.threads import map_threads
from gridenv.envs.batch import Batch
from gridenv.envs.season_batch import SeasonBatch
from gridenv.model.tables import HOME
from gridenv.policies.optimal_tariffs import optimal_tariffs
from gridenv.policies.policy import Policy
from gridenv.policies.season.ascent import climb
from gridenv.policies.season.rules import SeasonPolicy, swings
from gridenv.policies.season.tuning import Effort
from gridenv.policies.view import PolicyView
from gridenv.scenarios.noise import DayIds
from gridenv.season.days import Days
from gridenv.season.meters import Seen

_SAMPLES, _ROUNDS, _RATE = 28, 420, 0.03
_DAYS_A_SAMPLE = 32


class SeasonsView(PolicyView):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.seasons = cast(SeasonBatch, batch).seasons


class Informed(SeasonPolicy):
    """A gain and a charge for each step, tuned on other days of this very street.

    Its parameters are those of the fixed tariff, from which tuning starts.
    """

    knows = "the street, but not the day"

    def view_of(self, batch: Batch) -> PolicyView:
        return SeasonsView(batch)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        ids = cast(SeasonsView, view).seasons.day_ids()
        if view.now in (0, *self.scenario.change_days(ids.seasons.split)):
            effort = Effort.of(self.scenario, self.config)
            streets = np.array_split(np.arange(view.size), -(-view.size // 2))
            tuned = map_threads(lambda rows: self._tuned(ids.part(rows), effort), streets)
            self._gains, self._charges = map(np.concatenate, zip(*tuned, strict=True))
        return super().act(view, observations)

    def _tuned(self, ids: DayIds, effort: Effort) -> tuple[Floats, Floats]:
        count, each = len(ids.days), _DAYS_A_SAMPLE // (1 if effort.is_quick else 8)
        alike = ids.part(np.arange(count).repeat(each))
        trials = np.tile(1 + np.arange(each), count)
        samples = [
            Days.drawn(self.scenario, alike._replace(trials=trials + k * each))
            for k in range(_SAMPLES)
        ]
        gains = np.full((count, self.scenario.n_steps), self.parameters[0])
        start = gains, np.tile(self.parameters[1:], (count, 1))
        return climb(samples, effort.config, start, _ROUNDS, _RATE)

    def charges(self, seen: Seen, day: int) -> Floats:
        return np.asarray(self._gains * swings(seen.market) + self._charges)


class OraclePrices(Policy):
    """Each day's optimal prices. Where feeders have prices of their own, their mean over homes."""

    knows = "the whole day"

    def view_of(self, batch: Batch) -> PolicyView:
        return SeasonsView(batch)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        seasons = cast(SeasonsView, view).seasons

        def prices(row: int) -> Floats:
            tables = seasons.coming.tables(row)
            by_home = optimal_tariffs(tables)[tables.homes[HOME.zone].astype(np.int64)]
            return np.asarray(by_home.mean(axis=0))

        optimal = np.array(map_threads(prices, range(view.size)))
        return seasons.charge_map.actions(optimal - seasons.coming.market)
