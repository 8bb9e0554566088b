"""The baselines by name, which of them suit a scenario, and their tuned parameters."""

from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from gridenv.arrays import Floats
from gridenv.causal.catalogue import fits_by_default
from gridenv.envs.batch import completed
from gridenv.errors import InputError
from gridenv.files import read_json
from gridenv.kept import kept
from gridenv.model.checks import choice
from gridenv.model.problem import Problem
from gridenv.oracles.paper.control import is_control
from gridenv.policies.agent import SHIPPED, shipped_name
from gridenv.policies.clearing import Clearing
from gridenv.policies.day_ahead import HeldBaseline
from gridenv.policies.hindsight import Control, OraclePrices
from gridenv.policies.mpc import Mpc, SampledMpc
from gridenv.policies.policy import Policy, Tuned
from gridenv.policies.simple_rules import Feedback, GuidedConstant
from gridenv.policies.tariffs import (
    Flat,
    NetworkCharge,
    OnlineGradient,
    PassThrough,
    Spot,
    TimeOfUse,
    Uncontrolled,
)
from gridenv.policies.tuning import tune
from gridenv.policies.uniform import Uniform
from gridenv.policies.value_search import ValueSearch
from gridenv.scenarios.builtin import built_in_name
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig

BASELINES: dict[str, type[Policy]] = {
    "oracle-prices": OraclePrices,
    "control": Control,
    "value-search": ValueSearch,
    "mpc": Mpc,
    "mpc-sampled": SampledMpc,
    "clearing": Clearing,
    "guided-constant": GuidedConstant,
    "feedback": Feedback,
    "online-gradient": OnlineGradient,
    "network-charge": NetworkCharge,
    "pass-through": PassThrough,
    "spot": Spot,
    "time-of-use": TimeOfUse,
    "flat": Flat,
    "uncontrolled": Uncontrolled,
    "random": Uniform,
}
# These have no day's prices to be held to.
_STEP_BY_STEP = ("value-search", "clearing", "guided-constant", "feedback", "online-gradient")
TUNED_FILE = SHIPPED / "baselines.json"
TUNED_FORMAT = 1
_MOST_SAMPLED_CELLS = 5_000
_TUNED: WeakKeyDictionary[Scenario, dict[tuple[Any, ...], Floats]] = WeakKeyDictionary()


def suitable_baselines(scenario: Scenario, day_ahead: bool = False) -> list[str]:
    """Those that apply, less sampled MPC where it would take many minutes."""
    is_quick = (
        scenario.equipment.is_empty and scenario.n_homes * scenario.n_steps <= _MOST_SAMPLED_CELLS
    )
    is_street = scenario.calibration.is_street
    applies = {
        "control": scenario.n_homes == 1 and _is_control(scenario.draw()),
        "value-search": fits_by_default(scenario),
        "mpc-sampled": is_quick and not scenario.deterministic,
        "pass-through": scenario.calibration.has_market_price,
        "spot": scenario.calibration.has_market_price and is_street,
        "network-charge": scenario.calibration.has_market_price and is_street,
        "feedback": _suits_feedback(scenario),
        "uncontrolled": is_street,
    }
    if day_ahead:
        applies |= dict.fromkeys((*_STEP_BY_STEP, "mpc-sampled"), False)
    return [name for name in BASELINES if applies.get(name, True)]


def _suits_feedback(scenario: Scenario) -> bool:
    equipment = scenario.equipment
    return bool(equipment.feeders and equipment.slots and scenario.calibration.has_market_price)


def _is_control(problem: Problem) -> bool:
    """With no budget at all, since another episode's might bind."""
    return bool(np.isinf(problem.demand[0])) and is_control(problem)


def baseline(name: str, scenario: Scenario, shared: EnvConfig) -> Policy:
    """A baseline, ready to play with the options that all policies share."""
    if shared.day_ahead and name in _STEP_BY_STEP:
        raise InputError(
            f"{name!r} prices step by step, so it cannot post a day ahead. Leave it out."
        )
    if name == "feedback" and not _suits_feedback(scenario):
        raise InputError(
            f"'feedback' needs a feeder, a device and a market price, and {scenario.name} lacks "
            "one of them. Leave it out."
        )
    policy = _tuned(name, scenario, completed(shared, scenario))
    return HeldBaseline(policy) if shared.day_ahead else policy


def _tuned(name: str, scenario: Scenario, shared: EnvConfig) -> Policy:
    """The baseline with its parameters.

    Built-in scenarios come with their parameters. Any other is tuned once, and so are planning or
    custom households: against reactive ones, which respond many times faster.
    """
    kind = BASELINES[choice("baseline", name, BASELINES)]
    if not issubclass(kind, Tuned):
        return kind()
    if issubclass(kind, Mpc) and shared.households == "planning":
        tuned = _tuned(name, scenario, shared.replace(households="reactive"))
        # Planners store as the plan does.
        return kind(np.array(cast(Mpc, tuned).gains._replace(rise=1.0)))
    stand_in = EnvConfig(
        households="myopic" if shared.households == "myopic" else "reactive",
        shortage_penalty=shared.shortage_penalty,
        day_ahead=shared.day_ahead,
    )
    if stand_in.households == "reactive" and shared.shortage_penalty == scenario.shortage_penalty:
        filed = shipped_name(built_in_name(scenario) or "", shared.day_ahead)
        shipped = read_json(TUNED_FILE, TUNED_FORMAT)["scenarios"].get(filed, {})
        if name in shipped:
            return kind(np.array(shipped[name]))
    known, key = _TUNED.setdefault(scenario, {}), (name, stand_in)
    if key not in known:
        found = kept(scenario, key, lambda: tune(kind, scenario, stand_in).tobytes())
        known[key] = np.frombuffer(found).copy()
    return kind(known[key])
