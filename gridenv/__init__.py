"""gridenv: a Gymnasium benchmark for electricity pricing, with a certified optimum per episode.

Importing it registers the env ids. Everything else loads on first use, which keeps it quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gridenv.envs.registration import register_ids

if TYPE_CHECKING:
    from gridenv import devices as devices
    from gridenv.benchmarking.driver import benchmark as benchmark
    from gridenv.data import read_series as read_series
    from gridenv.data import read_table as read_table
    from gridenv.devices import ElectricVehicle as ElectricVehicle
    from gridenv.devices import FixedUse as FixedUse
    from gridenv.devices import HeatPump as HeatPump
    from gridenv.errors import GridenvError as GridenvError
    from gridenv.errors import InputError as InputError
    from gridenv.errors import SolverError as SolverError
    from gridenv.evaluation.compare import evaluate as evaluate
    from gridenv.loading import load_scenario as load_scenario
    from gridenv.model.feeder import Feeder as Feeder
    from gridenv.model.problem import Problem as Problem
    from gridenv.model.utility import IsoelasticUtility as IsoelasticUtility
    from gridenv.model.utility import LogUtility as LogUtility
    from gridenv.model.utility import QuadraticUtility as QuadraticUtility
    from gridenv.oracles import propositions as propositions
    from gridenv.oracles.greedy import greedy as greedy
    from gridenv.oracles.methods import solve as solve
    from gridenv.oracles.methods import solve_many as solve_many
    from gridenv.oracles.paper.control import solve_control as solve_control
    from gridenv.oracles.paper.get_chi import get_chi as get_chi
    from gridenv.oracles.paper.get_chi import get_chi_sets as get_chi_sets
    from gridenv.policies.agent import load_agent as load_agent
    from gridenv.policies.tariff_file import load_tariff as load_tariff
    from gridenv.report.who_pays import who_pays as who_pays
    from gridenv.rl.training import train as train
    from gridenv.scenarios import processes as processes
    from gridenv.scenarios.synthetic import RandomScenario as RandomScenario

__version__ = "0.2.0"

_NAMES = {
    "benchmarking.driver": ("benchmark",),
    "data": ("read_series", "read_table"),
    "devices": ("ElectricVehicle", "FixedUse", "HeatPump"),
    "errors": ("GridenvError", "InputError", "SolverError"),
    "evaluation.compare": ("evaluate",),
    "model.feeder": ("Feeder",),
    "model.problem": ("Problem",),
    "model.utility": ("IsoelasticUtility", "LogUtility", "QuadraticUtility"),
    "oracles.paper.control": ("solve_control",),
    "oracles.methods": ("solve", "solve_many"),
    "oracles.paper.get_chi": ("get_chi", "get_chi_sets"),
    "oracles.greedy": ("greedy",),
    "policies.agent": ("load_agent",),
    "policies.tariff_file": ("load_tariff",),
    "report.who_pays": ("who_pays",),
    "rl.training": ("train",),
    "loading": ("load_scenario",),
    "scenarios.synthetic": ("RandomScenario",),
}
_MODULES = {
    "devices": "devices",
    "processes": "scenarios.processes",
    "propositions": "oracles.propositions",
}
_PLACES = _MODULES | {name: place for place, names in _NAMES.items() for name in names}
__all__ = sorted(_PLACES)


def __getattr__(name: str) -> Any:
    if name not in _PLACES:
        raise AttributeError(f"module 'gridenv' has no attribute {name!r}")
    module = importlib.import_module(f"gridenv.{_PLACES[name]}")
    globals()[name] = module if name in _MODULES else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


register_ids()
