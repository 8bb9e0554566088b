"""One env of a batch, as `PricingEnv`, `get_attr`, `call` and `env_method` show it."""

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32
from gridenv.envs.options import SETTABLE, HasOptions, cannot_set
from gridenv.envs.view import View
from gridenv.errors import InputError, suggest
from gridenv.model.feeder import offsets_of
from gridenv.model.problem import Problem
from gridenv.simulation.step import Outcome


class NoAttributeError(InputError, AttributeError):
    """The envs of a batch lack this attribute. SB3's `has_attr` needs an AttributeError."""


class OneEnv(HasOptions):
    """What can be asked of one row of a batch without moving it on."""

    _row = 0

    @property
    def observation_names(self) -> tuple[str, ...]:
        return self.batch.observation_names

    @property
    def last_response(self) -> dict[str, Any]:
        """Each home's "consumption", "storage" and "purchase" in the last step.

        With devices, "devices" has for each the `level`, `draw` and `give` of its entries.
        """
        return self.batch.response(self.batch.dynamics.responses, self._row)

    def action_for(self, prices: ArrayLike, feeder_prices: ArrayLike | None = None) -> Floats32:
        """The action that posts these prices, from the current step on, as nearly as it can.

        A zonal env also takes `feeder_prices` [feeders, steps], which are zero by default.
        """
        return self.batch.actions_for(prices, feeder_prices, self._row)

    def prices_for(self, action: ArrayLike) -> Floats:
        """The common price and outlook that an action posts."""
        return self.batch.prices_for(action, self._row)

    def feeder_prices_for(self, action: ArrayLike) -> Floats:
        """[feeders, 1 + lookahead]: the offsets that a zonal action posts."""
        feeders = self.batch.dynamics.action_map.feeders
        return offsets_of(feeders, self.batch.tariffs_for(action, self._row))

    def preview(self, action: ArrayLike) -> dict[str, Any]:
        """What `step` would do, with no side effect: info, plain "reward" and `last_response`."""
        if self.scenario.count_steps:
            self.scenario.count_steps(1)
        outcomes, responses = self.batch.alone(self._row).preview(
            self.batch.stepper.checked(action)
        )
        outcome = dict(zip(Outcome._fields, outcomes[0].tolist(), strict=True))
        return outcome | self.batch.response(responses, 0)


class Member(OneEnv):
    """One env of a batched view. It has the attributes of a `PricingEnv`, but cannot be moved."""

    render_mode = None

    def __init__(self, view: View, row: int) -> None:
        self.batch = view.batch
        self._row = row
        self.certified = not self.config.shaped
        self.action_space = view.batch.action_space
        self.observation_space = view.batch.observation_space
        self.spec = getattr(view, "spec", None)
        self.metadata = getattr(view, "metadata", {})

    @property
    def problem(self) -> Problem:
        return self.batch.problem(self._row)

    @property
    def np_random_seed(self) -> int:
        return self.batch.seeds.given()[self._row]

    def has_wrapper_attr(self, name: str) -> bool:
        return hasattr(type(self), name) or name in vars(self)

    def get_wrapper_attr(self, name: str) -> Any:
        if not self.has_wrapper_attr(name):
            names = [one for one in dir(self) if not one.startswith("_")]
            raise NoAttributeError(
                f"The envs of a batch have no {name!r}. {suggest(name, names, most=len(names))} "
                'For separate envs, use vectorization_mode="sync" or SB3\'s make_vec_env.'
            )
        return getattr(self, name)


def members(view: View, rows: Iterable[int]) -> list[Member]:
    return [Member(view, row) for row in _checked_rows(view, rows)]


def set_for_all(view: View, name: str, values: Sequence[Any], rows: Iterable[int]) -> None:
    """Set an attribute, which all envs of a batch share. `values` has one entry for each row."""
    if name not in SETTABLE:
        raise cannot_set(name)
    all_rows = len(set(_checked_rows(view, rows))) == view.batch.size
    if not all_rows or any(value is not values[0] and value != values[0] for value in values):
        raise shared_by_all(name)
    setattr(view, name, values[0])


def shared_by_all(name: str) -> InputError:
    return InputError(
        f"The envs of a batch share one {name}. Give all of them the same, or make separate envs "
        'with vectorization_mode="sync" or SB3\'s make_vec_env.'
    )


def _checked_rows(view: View, rows: Iterable[int]) -> list[int]:
    size = view.batch.size
    try:
        return [range(size)[row] for row in rows]
    except (IndexError, TypeError):
        raise InputError(
            f"indices is {rows!r:.60}. Give whole numbers from 0 to {size - 1}."
        ) from None
