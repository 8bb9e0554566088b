"""Copies each built-in scenario's best agents from a sweep into the package.

    python -m train.ship runs/leaderboard

The best is the seed with the highest return on validation episodes; test scores play no part.
"""

import argparse
from pathlib import Path

from gridenv import files
from gridenv.policies.agent import SHIPPED, shipped_name
from gridenv.rl.runs import Run
from gridenv.scenarios.catalogue import built_in_name


def _file_name(scenario: str, run: Run) -> str:
    name = shipped_name(scenario, run.settings.get("day_ahead", False))
    return f"{name}.{run.settings['algorithm']}{'-guided' * run.settings.get('guided', False)}.npz"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    runs = [Run.load(record.parent) for record in parser.parse_args().sweep.rglob("run.json")]
    best = {
        _file_name(name, run): run
        for run in sorted(runs, key=lambda run: max(run.curve["returns"]))
        if (name := built_in_name(run.scenario()))
    }
    for file, run in sorted(best.items()):
        files.replace(SHIPPED / file, (run.folder / "agent.npz").read_bytes())
        print(f"{file}: seed {run.settings['seed']}")


if __name__ == "__main__":
    main()
