"""`EnvConfig`: an env's options, and the one place that checks them and how they combine."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from gridenv.errors import InputError
from gridenv.model.checks import choice, flag, number, whole
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.households import KINDS, Households
from gridenv.simulation.variants.own_utility import UtilityFunction

OBSERVATIONS = ("summary", "households")
MAX_DAYS = 10_000
_OF_POLICY = {"of_policy": True}


class Conflict(NamedTuple):
    """Two things that do not go together. Each is an option, or says what an env is."""

    one: str
    other: str
    reason: str  # with the fix. It may name the config as `self`, and the calibration as `c`


# docs/env-reference.md shows this table.
CONFLICTS = (
    Conflict(
        "shaped",
        "an env that is not guided",
        "shaped is True, but it is the guided env's reward. Add guided=True.",
    ),
    Conflict(
        "guided", "day_ahead", "guided clears each step's price, and day_ahead cannot. Choose one."
    ),
    Conflict("guided", "utility", "guided does not cover your own utility. Leave one of them out."),
    Conflict(
        "guided",
        "a lookahead of 0",
        "lookahead is 0, but a guided action is the outlook alone. Give 1 or more.",
    ),
    Conflict(
        "day_ahead",
        "a lookahead that is not a day's",
        "lookahead is set, but day_ahead posts a whole day. Leave it out.",
    ),
    Conflict(
        "day_ahead",
        "an episode that ends within a day",
        "The scenario has {c.steps} steps, and a day has {c.steps_per_day}. Day-ahead prices need "
        "whole days: change its steps, or its steps_per_day.",
    ),
    Conflict(
        "zonal",
        "a scenario without feeders",
        "zonal is True, but the scenario has no feeders. Add some, or leave it out.",
    ),
    Conflict(
        "utility",
        "planning or myopic households",
        'households is {self.households!r}, which cannot follow your own utility. Use "reactive" '
        "or a function.",
    ),
    Conflict(
        "utility",
        "a street",
        "utility= does not cover a scenario with devices, exports or feeders. Give the scenario a "
        "LogUtility, QuadraticUtility or IsoelasticUtility instead.",
    ),
    Conflict(
        "utility",
        "a batch",
        'Your own utility plays one env at a time. Use vectorization_mode="sync".',
    ),
    Conflict(
        "consecutive_seeds",
        "a single env",
        "consecutive_seeds deals seeds among the envs of a batch. Leave it out.",
    ),
    Conflict(
        "guided", "DiscretePrices", "A menu holds the price now. Make the env without guided."
    ),
    Conflict(
        "zonal", "DiscretePrices", "A menu has one price for all homes. Make the env without zonal."
    ),
    Conflict(
        "day_ahead", "DiscretePrices", "A menu prices one step. Make the env without day_ahead."
    ),
    Conflict(
        "day_ahead",
        "OwnReward",
        "OwnReward sees one step's response, and a day has many. Use Gymnasium's TransformReward.",
    ),
    Conflict(
        "shaped",
        "MultiObjective",
        "The three objectives add up to the plain reward. Make the env with shaped=False.",
    ),
    Conflict(
        "days",
        "an episode that is not one day",
        "A season needs episodes of one day, but the scenario has {c.steps} steps, and a day has "
        "{c.steps_per_day}. Change its steps or its steps_per_day, or its [episodes] for data.",
    ),
    *(
        Conflict("days", name, f"A season has its own action and observation. Leave {name} out.")
        for name in (
            "lookahead",
            "observation",
            "zonal",
            "guided",
            "day_ahead",
            "utility",
            "DiscretePrices",
            "OwnReward",
        )
    ),
    *(
        Conflict(name, "PettingZoo", f"Here the homes are agents too. Leave {name} out.")
        for name in (
            "households",
            "guided",
            "shaped",
            "day_ahead",
            "utility",
            "consecutive_seeds",
            "days",
        )
    ),
    *(
        Conflict(name, "a score", f"Scores and datasets take no {name}. Leave it out.")
        for name in ("shaped", "utility", "consecutive_seeds")
    ),
)


@dataclass(frozen=True)
class EnvConfig:
    """Every option of an env. `PricingEnv` documents them.

    Those that are marked `of_policy` shape the observation or the action, so a policy chooses them
    and a stored agent records them. All policies in one score share the others.
    """

    households: str | Households = "reactive"
    lookahead: int | str | None = field(default=None, metadata=_OF_POLICY)
    shortage_penalty: float | None = None
    observation: str = field(default="summary", metadata=_OF_POLICY)
    split: str = "train"
    zonal: bool = field(default=False, metadata=_OF_POLICY)
    guided: bool = field(default=False, metadata=_OF_POLICY)
    shaped: bool = False
    day_ahead: bool = field(default=False, metadata=_OF_POLICY)
    utility: tuple[UtilityFunction, UtilityFunction] | None = None
    consecutive_seeds: bool = False
    days: int | None = field(default=None, metadata=_OF_POLICY)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """From a user's keywords. In a season, homes plan unless the user says otherwise."""
        usual = {} if options.get("days") is None else {"households": "planning"}
        return cls(**usual | dict(options))  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        """Check all that needs no scenario. Values become Python's own, which JSON can store."""
        flags = (one.name for one in dataclasses.fields(self) if one.type is bool)
        checked: dict[str, Any] = {name: flag(name, getattr(self, name)) for name in flags}
        checked["observation"] = str(choice("observation", self.observation, OBSERVATIONS))
        if not callable(self.households):
            checked["households"] = str(choice("households", self.households, KINDS))
        if isinstance(self.lookahead, str):
            checked["lookahead"] = str(choice("lookahead", self.lookahead, ["full"]))
        elif self.lookahead is not None:
            checked["lookahead"] = whole("lookahead", self.lookahead, 0)
        if self.days is not None:
            checked["days"] = whole("days", self.days, 1)
            if self.days > MAX_DAYS:
                raise InputError(
                    f"days is {self.days:,}, past the limit of {MAX_DAYS:,}. Lower it."
                )
        if (penalty := self.shortage_penalty) is not None:
            checked["shortage_penalty"] = number("shortage_penalty", penalty, "non-negative")
        vars(self).update(checked)
        self.check()

    def check(self, *what_it_is: str, calibration: Calibration | None = None) -> None:
        """Refuse what conflicts, in an env of this kind and on a scenario with this calibration."""
        holds = dict.fromkeys(what_it_is, True) | {
            "an env that is not guided": not self.guided,
            "a lookahead of 0": self.lookahead == 0,
            "planning or myopic households": self.households in ("planning", "myopic"),
        }
        holds |= dict.fromkeys(self.chosen(), True)
        if c := calibration:
            if isinstance(self.lookahead, int) and self.lookahead > max(c.steps, 24):
                raise InputError(
                    f'lookahead is {self.lookahead}, but there are {c.steps} steps. Use "full".'
                )
            holds |= {
                "a lookahead of 0": self.leads(c) == 1,
                "a lookahead that is not a day's": self.leads(c) != c.steps_per_day,
                "an episode that ends within a day": c.steps % c.steps_per_day > 0,
                "an episode that is not one day": c.steps != c.steps_per_day,
                "a scenario without feeders": not c.feeders.size,
                "a street": c.is_street,
            }
        for one, other, reason in CONFLICTS:
            if holds.get(one) and holds.get(other):
                raise InputError(reason.format(self=self, c=calibration))

    def leads(self, calibration: Calibration) -> int:
        """How many prices a tariff has: the one now, and those of the outlook."""
        if self.lookahead is None:
            return calibration.steps_per_day if self.day_ahead else 2
        return calibration.steps if isinstance(self.lookahead, str) else 1 + self.lookahead

    def chosen(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = ((one, getattr(self, one.name)) for one in dataclasses.fields(self))
        return {one.name: value for one, value in values if value != one.default}

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def policy_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in POLICY_OPTIONS}


OPTIONS = {one.name: one for one in dataclasses.fields(EnvConfig)}
POLICY_OPTIONS = tuple(name for name, one in OPTIONS.items() if one.metadata == _OF_POLICY)
