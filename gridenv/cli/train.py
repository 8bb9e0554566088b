"""Train an agent into a run folder.

The agent is scored beside the optimum and greedy. For the whole table, use `run` or `evaluate`.
Ctrl-C keeps the best agent so far, and --resume goes on from where it stopped.

    gridenv train solar-day --algorithm sac --seed 1 --out runs/first
    gridenv train --resume runs/first
"""

import argparse
from typing import TYPE_CHECKING, Any

from gridenv.cli.options import add_training, training_settings

if TYPE_CHECKING:
    from gridenv.rl.runs import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_training(parser)


def trained(args: argparse.Namespace) -> "Run":
    from gridenv.rl.settings import check_names
    from gridenv.rl.training import train

    settings = training_settings(args)
    # So that `--set out=…` is an unknown setting, not a clash of arguments.
    check_names(settings.keys() - {"days"})
    return train(
        args.scenario,
        args.out,
        resume=args.resume,
        progress=True,
        tensorboard=args.tensorboard,
        **settings,
    )


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    finished = trained(args)
    scores = finished.evaluate(baselines=[])
    finished.save_scores(scores)
    return scores.to_dict() | {"run": str(finished.folder)}, f"{scores}\n\nRun: {finished.folder}"
