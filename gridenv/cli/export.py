"""Store a policy's episodes as a Minari dataset, for offline RL.

It goes to Minari's local folder: MINARI_DATASETS_PATH, or else ~/.minari/datasets.

    gridenv export solar-day gridenv/solar-day/mpc-v0 --policy mpc --episodes 100
    gridenv export solar-day mine/ppo-v0 --policy runs/mine
"""

import argparse
from pathlib import Path
from typing import Any

from gridenv.cli.options import (
    EPISODES_HELP,
    HOUSEHOLDS_HELP,
    SCENARIO_HELP,
    SPLIT_HELP,
    add_days,
    given,
)
from gridenv.scenarios.names import BUILT_IN, FAMILIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help=SCENARIO_HELP)
    parser.add_argument("dataset_id", help="a new id, such as gridenv/solar-day/mpc-v0")
    parser.add_argument(
        "--policy",
        default="oracle-prices",
        help="whose episodes to store: a baseline, a shipped agent such as ppo, or a run or RL "
        "Zoo folder (default: oracle-prices)",
    )
    parser.add_argument("--episodes", type=int, help=EPISODES_HELP)
    parser.add_argument("--seed", type=int, help="the seed of the first episode (default: 0)")
    parser.add_argument("--split", help=f"{SPLIT_HELP} (default: train)")
    parser.add_argument("--households", help=HOUSEHOLDS_HELP)
    add_days(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.datasets import export_minari

    options = given(args, "episodes", "seed", "split", "households", "days")
    policy = _policy(args.policy, args.scenario)
    dataset = export_minari(args.scenario, args.dataset_id, policy, progress=True, **options)
    folder = Path(dataset.storage.data_path).parent
    episodes, steps = int(dataset.total_episodes), int(dataset.total_steps)
    data = {"dataset": args.dataset_id, "path": str(folder), "episodes": episodes, "steps": steps}
    return data, f"Stored {episodes:,} episode(s), {steps:,} steps, in {folder}"


def _policy(name: str, scenario: str) -> Any:
    from gridenv.adapters.zoo import is_zoo_folder
    from gridenv.model.checks import choice
    from gridenv.policies.agent import load_agent, shipped_agents
    from gridenv.policies.catalogue import BASELINES
    from gridenv.policies.season.catalogue import BASELINES as OF_SEASONS

    named: dict[str, Any] = {baseline: baseline for baseline in (*BASELINES, *OF_SEASONS)}
    named |= shipped_agents(scenario) if scenario in BUILT_IN | FAMILIES else {}
    if name not in named and (Path(name).exists() or len(Path(name).parts) > 1):
        return Path(name) if is_zoo_folder(Path(name)) else load_agent(name)
    return named[choice("policy", name, named)]
