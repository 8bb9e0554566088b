"""Score a run's agent, a tariff, or a scenario's shipped agents, beside the baselines.

All play the same test episodes. The table shows how far each falls short of the optimum.

gridenv evaluate unknown-street
gridenv evaluate solar-day
gridenv evaluate ev-street --tariff my-tariff.toml
gridenv evaluate runs/mine --households planning
gridenv evaluate runs/mine --split stress
gridenv evaluate logs/ppo/gridenv-SolarDay-v0_1
"""

import argparse
from typing import TYPE_CHECKING, Any

from gridenv.cli.options import add_scoring
from gridenv.cli.target import add_target, target_of
from gridenv.errors import InputError

if TYPE_CHECKING:
    from gridenv.evaluation.results import Evaluation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument(
        "--tariff",
        action="append",
        default=[],
        metavar="FILE.toml",
        help="also score the tariff in this file; give it again for more",
    )
    add_scoring(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.evaluation.compare import evaluate
    from gridenv.policies.tariff_file import load_tariff

    tariffs = [load_tariff(file) for file in args.tariff]
    scenario, policies, options = target_of(args)
    for tariff in tariffs:
        if policies.setdefault(tariff.name, tariff) is not tariff:
            raise InputError(
                f'Two policies are named {tariff.name!r}. Put name = "..." in the tariff\'s file.'
            )
    scores = evaluate(scenario, policies, baselines=args.baselines, progress=True, **options)
    return report(scores, args.energy)


def report(scores: "Evaluation", energy: bool) -> tuple[dict[str, Any], str]:
    return scores.to_dict(), f"{scores}\n\n{scores.energy_table()}" if energy else str(scores)
