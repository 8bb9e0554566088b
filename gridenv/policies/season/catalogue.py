"""The season's baselines by name, which of them suit a scenario, and their tuned parameters."""

from collections.abc import Callable, Iterable

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.files import read_json
from gridenv.kept import kept
from gridenv.model.checks import choice
from gridenv.policies.agent import SHIPPED
from gridenv.policies.policy import Policy
from gridenv.policies.season import tuning
from gridenv.policies.season.identify import Identify
from gridenv.policies.season.references import Informed, OraclePrices
from gridenv.policies.season.rules import DualAscent, FixedTariff, Flat, SeasonPolicy, Spot
from gridenv.scenarios.builtin import built_in_name
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.unknown_street import UnknownStreet
from gridenv.simulation.config import EnvConfig

# Each with the baseline whose parameters it takes.
_RULES: dict[str, tuple[type[SeasonPolicy], str | None]] = {
    "informed": (Informed, "fixed-tariff"),
    "identify": (Identify, "fixed-tariff"),
    "dual-ascent": (DualAscent, "dual-ascent"),
    "fixed-tariff": (FixedTariff, "fixed-tariff"),
    "spot": (Spot, None),
    "flat": (Flat, "flat"),
}
BASELINES = (*_RULES, "oracle-prices")
TUNED_FILE, TUNED_FORMAT = SHIPPED / "season-baselines.json", 1


def checked_names(scenario: Scenario, names: Iterable[str] | None) -> list[str]:
    """The baselines to play: those named, or else all that suit the scenario."""
    if names is None:
        return _suitable(scenario)
    listed = [name for name in ([names] if isinstance(names, str) else names) if name != "optimal"]
    if "identify" in listed and not isinstance(scenario, UnknownStreet):
        raise InputError(
            f"'identify' knows the form of unknown-street alone, not of {scenario.name}. "
            "Leave it out."
        )
    return [choice("baseline", name, BASELINES) for name in dict.fromkeys(listed)]


def _suitable(scenario: Scenario) -> list[str]:
    """On one street, "fixed-tariff" is itself tuned for that very street."""
    applies = {
        "informed": scenario.is_family,
        "identify": isinstance(scenario, UnknownStreet),
        "spot": scenario.calibration.has_market_price,
    }
    return [name for name in _RULES if applies.get(name, True)]


def baseline(name: str, scenario: Scenario, config: EnvConfig) -> Policy:
    """A baseline, ready to play the seasons of this completed config."""
    checked_names(scenario, [name])
    if name not in _RULES:
        policy = OraclePrices()
        policy.config = config
        return policy
    kind, source = _RULES[name]
    return kind(scenario, config, _parameters(source, scenario, config) if source else np.zeros(0))


def _parameters(name: str, scenario: Scenario, config: EnvConfig) -> Floats:
    shipped = read_json(TUNED_FILE, TUNED_FORMAT)["scenarios"].get(built_in_name(scenario), {})
    if name in shipped and config.households == "planning":
        return np.array(shipped[name])
    own = config.replace(split="train", days=config.days if name == "dual-ascent" else 1)

    def work() -> bytes:
        return tune(name, scenario, own, lambda: _parameters("fixed-tariff", scenario, own)).tobytes()

    key = ["season", name, own]
    return np.frombuffer(work() if callable(own.households) else kept(scenario, key, work)).copy()


def tune(name: str, scenario: Scenario, config: EnvConfig, fixed: Callable[[], Floats]) -> Floats:
    """`fixed` gives the fixed tariff's parameters."""
    effort = tuning.Effort.of(scenario, config)
    if name == "dual-ascent":
        return tuning.tune_ascent(scenario, effort, fixed())
    return (tuning.tune_flat if name == "flat" else tuning.tune_fixed)(scenario, effort)
