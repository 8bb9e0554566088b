"""Trains PPO on the streets, and prints their table for docs/results.md.

    python -m train.streets runs/streets [SCENARIO ...]
    python -m train.ship runs/streets

Runs that the folder already holds are kept.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import gridenv
from baselines.paper import markdown
from gridenv import files
from gridenv.policies.agent import shipped_name
from gridenv.policies.catalogue import suitable_baselines

SEEDS = (0, 1, 2)
# Each scenario, and whether its prices are posted a day ahead.
CASES = {
    shipped_name(name, day_ahead): (name, day_ahead)
    for name, day_ahead in (
        ("ev-street", False),
        ("winter-street", False),
        ("solar-street", False),
        ("simbench-street", False),
        ("ev-street-week", False),
        ("ev-street-week", True),
    )
}
BASELINES = (
    *("feedback", "mpc", "clearing", "greedy", "network-charge", "pass-through", "time-of-use"),
    *("flat", "spot", "uncontrolled"),
)
TARIFFS = ("pass-through", "time-of-use", "flat")


def row(case: str, folder: Path) -> list[str]:
    scenario, day_ahead = CASES[case]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(holds no run to resume|is finished)")
        runs = [
            gridenv.train(scenario, folder / str(seed), resume=True, seed=seed, day_ahead=day_ahead)
            for seed in SEEDS
        ]
    agents = {f"ppo {seed}": run.folder for seed, run in zip(SEEDS, runs, strict=True)}
    suitable = suitable_baselines(gridenv.load_scenario(scenario), day_ahead)
    baselines = [name for name in BASELINES if name in suitable]
    scores = gridenv.evaluate(scenario, agents, baselines=baselines, day_ahead=day_ahead)
    files.replace(folder / "all-scores.json", files.to_json(scores.to_dict()))
    gaps = {name: score["absolute_gap"] for name, score in scores.policies.items()}
    own = [gaps[name] for name in agents]
    return [
        f"`{scenario}`" + ", a day ahead" * day_ahead,
        str(scores.episodes),
        f"{np.mean(own):.2f} ({min(own):.2f} to {max(own):.2f})",
        f"{np.mean(own) / min(gaps[name] for name in TARIFFS):.2f}",
        f"{np.mean([scores.policies[name]['loss_closed'] for name in agents]):.1%}",
        *(f"{gaps[name]:.2f}" if name in gaps else "" for name in BASELINES),
        f"{max(run.seconds for run in runs) / 60:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"any of {', '.join(CASES)}")
    args = parser.parse_args()
    header = ["Scenario", "Episodes", "PPO", "Over the best tariff", "Loss closed"]
    rows = [row(case, args.out / case) for case in args.cases]
    print(markdown([*header, *(f"`{name}`" for name in BASELINES), "Minutes"], rows))


if __name__ == "__main__":
    main()
