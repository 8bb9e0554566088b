"""Score a run's agent, or a scenario's shipped agents, beside the baselines.

gridenv evaluate unknown-street
gridenv evaluate solar-day
gridenv evaluate runs/mine --households planning
gridenv evaluate runs/mine --split stress
gridenv evaluate logs/ppo/gridenv-SolarDay-v0_1
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridenv.cli.options import add_day_ahead, add_days, add_scoring, given
from gridenv.errors import InputError
from gridenv.scenarios.names import BUILT_IN, FAMILIES

if TYPE_CHECKING:
    from gridenv.evaluation.results import Evaluation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", help="a run or RL Zoo folder, an agent.npz, a built-in name or a TOML file"
    )
    parser.add_argument("--scenario", help="score the target's agents on this scenario instead")
    parser.add_argument("--split", help="test (the default), validation, train or stress")
    parser.add_argument(
        "--households", help="reactive, planning or myopic (default: a folder's own, or reactive)"
    )
    add_day_ahead(parser)
    add_days(parser)
    add_scoring(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.adapters.zoo import ZooRun, is_zoo_folder
    from gridenv.evaluation.compare import evaluate
    from gridenv.loading import load_scenario
    from gridenv.policies.agent import load_agent, shipped_agents
    from gridenv.rl.runs import Run

    options = given(args, "episodes", "baselines", "split", "households", "day_ahead", "days")
    options["progress"] = True
    target = Path(args.target)
    if is_zoo_folder(target):
        trained = ZooRun(target)
        for name in trained.env_options.keys() & {"households", "days"}:
            options.setdefault(name, trained.env_options[name])
        scenario = args.scenario or trained.env_options.get("scenario", "paper-small")
        return report(evaluate(scenario, {trained.algorithm: target}, **options), args.energy)
    if target.suffix == ".zip":
        raise InputError(
            f"{target} is a model without what it was trained behind. Give the folder of its run, "
            "or load it in Python and call gridenv.evaluate."
        )
    if (target / "run.json").exists() or (
        target.is_dir() and args.target not in BUILT_IN | FAMILIES
    ):
        return report(Run.load(target).evaluate(args.scenario, **options), args.energy)
    if target.suffix == ".npz":
        if not args.scenario:
            raise InputError(f"{target} is an agent alone. Add --scenario, or give its run folder.")
        agent = load_agent(target)
        options = {"day_ahead": agent.day_ahead, "days": agent.days} | options
        return report(evaluate(args.scenario, {agent.algorithm: agent}, **options), args.energy)
    if len(target.parts) > 1 and not target.exists():
        raise InputError(f"{target} does not exist. Give a run folder, a name or a TOML file.")
    scenario = load_scenario(args.target)
    has_agents = args.target in FAMILIES or (args.target in BUILT_IN and args.days is None)
    agents = shipped_agents(args.target, bool(args.day_ahead)) if has_agents else {}
    if args.scenario and not agents:
        raise InputError(
            f"{args.target} is a scenario with no agent to score on --scenario {args.scenario}. "
            "Give one scenario, or a run folder with --scenario."
        )
    return report(evaluate(args.scenario or scenario, agents, **options), args.energy)


def report(scores: "Evaluation", energy: bool) -> tuple[dict[str, Any], str]:
    return scores.to_dict(), f"{scores}\n\n{scores.energy_table()}" if energy else str(scores)
