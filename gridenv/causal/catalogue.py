"""Each scenario's value function, shipped or fitted when it is first needed, and its bound."""

import io
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from gridenv.arrays import Floats
from gridenv.causal.bound import episode_bounds, surprises
from gridenv.causal.fitting import FIRST_SEED, episodes_a_round, fit
from gridenv.causal.network import Layer
from gridenv.causal.value_function import ValueFunction
from gridenv.errors import InputError
from gridenv.kept import kept
from gridenv.scenarios.branches import why_no_branches
from gridenv.scenarios.builtin import built_in_name
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.synthetic import RandomScenario

SHIPPED = Path(__file__).parent / "shipped"
MAX_STEPS, MAX_CELLS = 400, 400_000
_MOST_ROUNDS, _LEAST_ROUNDS, _FITTING_CELLS = 60, 10, 3_000_000
_MOST_BRANCHES = 32
_BRANCH_CELLS = 2_000_000  # of one episode's branches, all of whose steps are drawn each time
_CELLS_AT_A_TIME = 600_000  # more would leave the processor's cache
_TRUST_CELLS = 15_000
_FUNCTIONS: WeakKeyDictionary[Scenario, ValueFunction] = WeakKeyDictionary()
_BOUNDS: WeakKeyDictionary[Scenario, dict[str, Floats]] = WeakKeyDictionary()


def _cells(scenario: Scenario) -> int:
    return scenario.n_homes * scenario.n_steps * (1 + min(scenario.equipment.slots, 2))


def can_fit(scenario: Scenario) -> bool:
    return scenario.n_steps <= MAX_STEPS and _cells(scenario) <= MAX_CELLS


def fits_by_default(scenario: Scenario) -> bool:
    """Whether the baselines that need a value function are scored without being named."""
    return not why_no_branches(scenario) and can_fit(scenario)


def value_function(scenario: Scenario) -> ValueFunction:
    if not can_fit(scenario):
        raise InputError(
            f"{scenario.name} is past the limit for a fitted value function: {MAX_STEPS} steps, "
            f"and {MAX_CELLS:,} homes × steps, or fewer with devices. Choose other baselines."
        )
    if scenario not in _FUNCTIONS:
        file = SHIPPED / f"{built_in_name(scenario)}.npz"
        if file.exists():
            data = file.read_bytes()
        else:
            data = kept(scenario, "value function", lambda: to_bytes(_quick_fit(scenario)))
        _FUNCTIONS[scenario] = _from_bytes(data, scenario)
    return _FUNCTIONS[scenario]


def _quick_fit(scenario: Scenario) -> ValueFunction:
    rounds = _FITTING_CELLS // (episodes_a_round(scenario) * _cells(scenario))
    function = fit(scenario, min(max(rounds, _LEAST_ROUNDS), _MOST_ROUNDS))
    if isinstance(scenario, RandomScenario) and not why_no_branches(scenario):
        function.trust = _best_trust(scenario, function)
    return function


def _best_trust(scenario: RandomScenario, function: ValueFunction) -> float:
    """A poor function's full charges would give a bound above the hindsight optimum."""
    count = min(max(_TRUST_CELLS // _cells(scenario), 2), 32)
    ids = first_episodes("train", count, FIRST_SEED - count)
    found = surprises(scenario, ids, function, branch_count(scenario))
    return min((1.0, 0.5, 0.0), key=lambda k: episode_bounds(scenario, ids, found.times(k)).mean())


def branch_count(scenario: Scenario) -> int:
    affordable = max(_BRANCH_CELLS // (_cells(scenario) * scenario.n_steps), 4)
    return min(1 << affordable.bit_length() - 1, _MOST_BRANCHES)


def causal_bounds(scenario: RandomScenario, split: str, optimal: Floats) -> Floats:
    """`episode_bounds` of a split's first episodes, given their hindsight optima."""
    if not can_fit(scenario) or scenario.n_steps == 1:  # no charge is a valid one
        return optimal
    function, count = value_function(scenario), branch_count(scenario)
    known = _BOUNDS.setdefault(scenario, {}).get(split, np.zeros(0))
    size = max(_CELLS_AT_A_TIME // (_cells(scenario) * count), 1)
    while len(known) < len(optimal):
        ids = first_episodes(split, min(size, len(optimal) - len(known)), len(known))
        found = surprises(scenario, ids, function, count).times(function.trust)
        known = _BOUNDS[scenario][split] = np.append(known, episode_bounds(scenario, ids, found))
    return known[: len(optimal)].copy()


def to_bytes(function: ValueFunction) -> bytes:
    """It is read only by the release that wrote it, so it has no format number."""
    stream, arrays = io.BytesIO(), (array for layer in function.layers for array in layer)
    np.savez(stream, function.mean, function.spread, *arrays, trust=function.trust)
    return stream.getvalue()


def _from_bytes(data: bytes, scenario: Scenario) -> ValueFunction:
    with np.load(io.BytesIO(data)) as stored:
        mean, spread, *arrays = (array for name, array in stored.items() if name != "trust")
        trust = float(stored.get("trust", 1.0))
    layers = list(map(Layer, arrays[::2], arrays[1::2]))
    function = ValueFunction(layers, mean, spread, scenario.calibration.prices.reference)
    function.trust = trust
    return function
