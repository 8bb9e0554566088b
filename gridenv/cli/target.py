"""What `evaluate` and `who-pays` are pointed at: a scenario, its policies and their options."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from gridenv.cli.options import HOUSEHOLDS_HELP, SPLIT_HELP, add_day_ahead, add_days, given
from gridenv.errors import InputError
from gridenv.scenarios.names import BUILT_IN, FAMILIES


class Target(NamedTuple):
    scenario: Any
    agents: dict[str, Any]
    options: dict[str, Any]  # keywords of `evaluate`


def add_target(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target",
        help="what to score: a run's folder, an RL Zoo folder or an agent.npz; or a scenario's "
        "name or file, which stands for the agents that come with it",
    )
    parser.add_argument("--scenario", help="score the target's agents on this scenario instead")
    parser.add_argument("--split", help=f"{SPLIT_HELP} (default: test)")
    parser.add_argument(
        "--households", help=f"{HOUSEHOLDS_HELP}. A folder keeps its own by default"
    )
    add_day_ahead(parser)
    add_days(parser)


def target_of(args: argparse.Namespace) -> Target:
    scenario, agents, own = _found(args)
    asked = given(args, "episodes", "split", "households", "day_ahead", "days")
    return Target(args.scenario or scenario, agents, own | asked)


def _found(args: argparse.Namespace) -> Target:
    from gridenv.adapters.zoo import ZooRun, is_zoo_folder
    from gridenv.loading import load_scenario
    from gridenv.policies.agent import load_agent, shipped_agents
    from gridenv.rl.runs import Run

    path = Path(args.target)
    if is_zoo_folder(path):
        trained = ZooRun(path)
        stated = trained.env_options
        own = {name: stated[name] for name in stated.keys() & {"households", "days"}}
        return Target(stated.get("scenario", "paper-small"), {trained.algorithm: path}, own)
    if path.suffix == ".zip":
        raise InputError(
            f"{path} is a model without what it was trained behind. Give the folder of its run, "
            "or load it in Python and call gridenv.evaluate."
        )
    if (path / "run.json").exists() or (path.is_dir() and args.target not in BUILT_IN | FAMILIES):
        run = Run.load(path)
        agents, own = run.agent_and_options()
        return Target(args.scenario or run.scenario(), agents, own)
    if path.suffix == ".npz":
        if not args.scenario:
            raise InputError(f"{path} is an agent alone. Add --scenario, or give its run folder.")
        agent = load_agent(path)
        own = {"day_ahead": agent.day_ahead, "days": agent.days}
        return Target(None, {agent.algorithm: agent}, own)
    if len(path.parts) > 1 and not path.exists():
        raise InputError(f"{path} does not exist. Give a run folder, a name or a TOML file.")
    scenario = load_scenario(args.target)
    has_agents = args.target in FAMILIES or (args.target in BUILT_IN and args.days is None)
    agents = shipped_agents(args.target, bool(args.day_ahead)) if has_agents else {}
    if args.scenario and not agents:
        raise InputError(
            f"{args.target} is a scenario with no agent to score on --scenario {args.scenario}. "
            "Give one scenario, or a run folder with --scenario."
        )
    return Target(scenario, agents, {})
