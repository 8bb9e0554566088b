"""`Dynamics`: the state of a batch of episodes, and the calls into the kernel."""

import functools
import itertools
from typing import Any, Self

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32, Integers
from gridenv.compiled.alignment import aligned_zeros, scratch_memory
from gridenv.compiled.handle import Handle, handle_of, swap
from gridenv.compiled.threads import PIECES, in_shares
from gridenv.homes import context
from gridenv.homes.context import RESPONSE, STATE
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.remaining import Reached, remaining
from gridenv.model.store import ENTRY_FIELDS, PATH_FIELDS
from gridenv.model.tables import HOME, NO_FEEDERS, DeviceTables, Steps, Tables
from gridenv.simulation.action_map import ActionMap
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.households import KINDS, Decision, Situation, ask, plan, steps_of_tariff
from gridenv.simulation.locality import find_varying
from gridenv.simulation.lone_step import LoneStep
from gridenv.simulation.observation.forecast import Forecaster
from gridenv.simulation.observation.names import observation_entries
from gridenv.simulation.observation.summary import observation_spec
from gridenv.simulation.step import (
    BEGIN,
    COMMIT,
    PREVIEW,
    Outcome,
    Progress,
    Responses,
    Rules,
    Setup,
    advance,
    memory_size,
)
from gridenv.simulation.uncoupled_plans import plan_uncoupled

# These point into the arrays, so a copy makes its own.
_BOUND = ("handle", "lone_step", "_previewing")
_WORK_PER_THREAD = 16_384  # homes × prices; less costs more to hand over than to do
_WORK_OF_A_SLOT = 4  # in prices


class Dynamics:
    """Plays `size` episodes side by side, a step at a time, under the tariffs that it is given."""

    def __init__(self, config: EnvConfig, calibration: Calibration, size: int) -> None:
        c = self.calibration = calibration
        self.size, self.config = size, config
        leads = config.leads(c)
        self.action_map = ActionMap(c.prices, leads, c.feeders if config.zonal else NO_FEEDERS)
        by_home = config.observation == "households"
        self.observation_names, self._places = observation_entries(c, by_home)
        if callable(config.households):
            kind, device_kind = context.PLANNED, context.REACTIVE
        else:
            kind = device_kind = KINDS[config.households]
        assert config.shortage_penalty is not None
        self._rules = Rules(
            config.shortage_penalty, kind, device_kind, c.basic, leads, config.zonal
        )
        self._spec = observation_spec(c)
        self._gains = private_copy(c.forecaster.gains)
        slots = len(c.observed)
        self.progress = Progress(
            clocks=np.full(size, c.steps, dtype=np.int64),
            places=np.arange(size),
            states=aligned_zeros(size, len(STATE), c.homes),
            store_levels=aligned_zeros(size, slots, c.homes),
        )
        self.responses = Responses(
            homes=aligned_zeros(size, len(RESPONSE), c.homes),
            paths=aligned_zeros(size, slots, PATH_FIELDS, c.homes),
        )
        self.memory = scratch_memory(memory_size(c.homes, c.feeders.shape[1], slots, leads))
        self._varying = np.ones(slots * ENTRY_FIELDS, dtype=bool)
        self._no_actions = np.zeros((size, self.action_map.size))
        self._outcome_shape = (size, len(Outcome._fields))
        self._observation_shape = (size, len(self.observation_names))
        work = c.homes * (max(leads, 2) + _WORK_OF_A_SLOT * slots)
        self._least_share = max(_WORK_PER_THREAD // work, 1)
        self.is_planned = kind == context.PLANNED
        self._loaded: Episodes | None = None

    @property
    def shortage_penalty(self) -> float:
        return self._rules.shortage_penalty

    @shortage_penalty.setter
    def shortage_penalty(self, penalty: float) -> None:
        self._rules = self._rules._replace(shortage_penalty=penalty)
        self._bind()

    @property
    def now(self) -> int:
        """The step of a batch whose episodes began together."""
        return int(self.progress.clocks[0])

    @property
    def is_running(self) -> Booleans:
        return np.asarray(self.progress.clocks < self.calibration.steps)

    @property
    def storage_cost(self) -> float:
        """All homes and episodes share it."""
        assert self._loaded is not None
        return float(self._loaded.homes[0, HOME.storage_cost, 0])

    @property
    def episodes(self) -> Episodes:
        """Those being played, in the order of the rows."""
        assert self._loaded is not None
        first = int(self.progress.places[0])
        return (
            self._loaded if self._loaded.size == self.size else self._loaded.part(first, first + 1)
        )

    def present(self) -> Steps[Floats]:
        """The supply and the provider's prices in each row's step, each [size]."""
        steps, t = self.episodes.steps, np.minimum(self.progress.clocks, self.calibration.steps - 1)
        return Steps(*steps[np.arange(self.size) % len(steps), :, t].T)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _BOUND}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(map_arrays(state, private_copy, (Calibration, Forecaster, ActionMap)))
        self._bind()

    def _bind(self) -> None:
        for name in _BOUND:
            vars(self).pop(name, None)
        if self._loaded is not None:
            self.handle = self._handle_for(self.responses)

    def _handle_for(self, responses: Responses) -> Handle[Setup, Episodes]:
        assert self._loaded is not None
        setup = self._rules, self._spec, self._places, self._gains, self._varying
        return handle_of(Setup(self.progress, responses, *setup), self._loaded)

    def copy(self, rows: slice, **changes: Any) -> Self:
        """These rows' episodes at the step they have reached, under a changed config."""
        assert self._loaded is not None
        config = self.config.replace(shortage_penalty=self.shortage_penalty, **changes)
        copied = type(self)(config, self.calibration, len(self.progress.clocks[rows]))
        copied._load(self._loaded)
        for own, shared in zip(copied.progress, self.progress, strict=True):
            own[:] = shared[rows]
        return copied

    def _load(self, episodes: Episodes) -> None:
        earlier, self._loaded = self._loaded, episodes
        if self.size > 1 and episodes.devices and episodes is not earlier:
            find_varying(episodes.devices, self._varying)
        if earlier is None:
            self._bind()
        elif episodes is not earlier:
            swap(self.handle, episodes)
            if "_previewing" in vars(self):
                swap(self._previewing[1], episodes)

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        """Start these episodes in all rows, or in `rows`. Other rows' observations are zero."""
        self._load(episodes if rows is None else self.episodes.replaced(rows, episodes))
        self.progress.clocks[slice(None) if rows is None else rows] = -1
        return self._advance(self.handle, self._no_actions, BEGIN)[1]

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        """Outcomes [size, Outcome fields] and observations. Finished episodes give zeros."""
        if self.is_planned:
            self._collect_plans(self.handle, self.responses, actions)
        return self._advance(self.handle, actions, COMMIT)

    @functools.cached_property
    def lone_step(self) -> LoneStep | None:
        """For one row, where the kernel does all of a step."""
        if self.is_planned:
            return None
        return LoneStep(self.handle, self.memory, self.action_map.size, len(self.observation_names))

    def preview(self, actions: Floats, rows: Booleans | None = None) -> tuple[Floats, Responses]:
        """The outcomes and the homes' responses, with no change. Only `rows`, if given, count."""
        responses, handle = self._previewing
        for part in responses:
            part.fill(0.0)
        if self.is_planned:
            self._collect_plans(handle, responses, actions, rows)
        outcomes = self._advance(handle, actions, PREVIEW)[0]
        return outcomes, Responses(responses.homes.copy(), responses.paths.copy())

    @functools.cached_property
    def _previewing(self) -> tuple[Responses, Handle[Setup, Episodes]]:
        responses = Responses._make(map(np.zeros_like, self.responses))
        return responses, self._handle_for(responses)

    def _advance(
        self, handle: Handle[Setup, Episodes], actions: Floats, mode: int
    ) -> tuple[Floats, Floats32]:
        outcomes = np.empty(self._outcome_shape)
        observations = np.empty(self._observation_shape, "f")
        if self.size == 1:
            advance(handle, actions, outcomes, observations, self.memory, mode, 0, 1)
            return outcomes, observations

        def serve(start: int, stop: int) -> None:
            memory = np.empty_like(self.memory) if start else self.memory
            advance(handle, actions, outcomes, observations, memory, mode, start, stop)

        in_shares(serve, self.size, self._least_share, PIECES)
        return outcomes, observations

    def remaining(self, row: int, steps: Floats, to_come: DeviceTables | None = None) -> Tables:
        """The problem that is left in this row, as it is known now, with this `Steps` table.

        `to_come` stands for the devices that have not arrived, where those are unknown.
        """
        assert self._loaded is not None
        progress, place = self.progress, int(self.progress.places[row])
        tables = self._loaded.tables(place)
        if self.calibration.knows_arrivals:
            to_come = tables.devices
        state, t = progress.states[row], int(progress.clocks[row])
        reached = Reached(t, state[STATE.level], state[STATE.budget], progress.store_levels[row])
        expected = self._loaded.expected[place % len(self._loaded.expected)]
        return remaining(tables, expected, reached, steps, to_come)

    def _as_homes_see(self, row: int, tariffs: Floats) -> tuple[Tables, Floats]:
        """What is left in this row, and each home's prices [steps, n], under [zones, leads]."""
        left = self.calibration.steps - int(self.progress.clocks[row])
        prices = tariffs.T.take(np.arange(left), axis=0, mode="clip")
        tables = self.remaining(row, steps_of_tariff(prices[:, -1], self.calibration.has_export))
        by_home = prices.take(tables.homes[HOME.zone].astype(np.int64), axis=1, mode="clip")
        if tables.feeders.size:  # a home takes its price as given, and minds no feeder
            tables.homes[HOME.zone] = 0
            tables = tables._replace(feeders=NO_FEEDERS)
        return tables, by_home

    def situation(self, row: int, tariffs: Floats) -> Situation:
        """What the homes in this row know, facing these tariffs [zones, leads]."""
        return Situation.of(int(self.progress.clocks[row]), *self._as_homes_see(row, tariffs))

    def _decide(self, row: int, tariffs: Floats) -> Decision:
        if isinstance(self.config.households, str):
            return plan(*self._as_homes_see(row, tariffs))
        return ask(self.config.households, self.situation(row, tariffs))

    def _collect_plans(
        self,
        handle: Handle[Setup, Episodes],
        into: Responses,
        actions: Floats,
        rows: Booleans | None = None,
    ) -> None:
        """`into` holds the handle's responses."""
        is_ours = isinstance(self.config.households, str)
        is_open = self.is_running if rows is None else self.is_running & rows
        may_skip_solver = is_ours and not self.calibration.basic
        if may_skip_solver and not plan_uncoupled(handle, actions, is_open, self.memory):
            return
        tariffs = self.action_map.tariffs(actions)

        def collect(start: int, stop: int) -> None:
            for row in itertools.compress(range(start, stop), is_open[start:stop].tolist()):
                decided = self._decide(row, tariffs[row])
                homes = into.homes[row]
                homes[RESPONSE.use], homes[RESPONSE.level] = decided.use, decided.level
                homes[RESPONSE.flow] = decided.flow
                if decided.paths is not None:
                    into.paths[row] = decided.paths

        # A user's function is called in order, from one thread.
        in_shares(collect, self.size, 1 if is_ours else self.size)
