"""Show which homes gain and which lose when a policy or a tariff replaces a flat price.

The same fee is added to every bill, so that the provider earns the same under both.

gridenv who-pays unknown-street --chart who-pays.png
gridenv who-pays ev-street --tariff my-tariff.toml
gridenv who-pays ev-street --policy mpc --flat-price 0.3
gridenv who-pays runs/mine
"""

import argparse
from pathlib import Path
from typing import Any

from gridenv.cli.target import add_target, target_of
from gridenv.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--policy", help="a baseline or a shipped agent (default: the target's agent)"
    )
    which.add_argument("--tariff", metavar="FILE.toml", help="the tariff in this file")
    parser.add_argument(
        "--flat-price", type=float, help="the price to compare with (default: the best for welfare)"
    )
    parser.add_argument(
        "--episodes", type=int, help="how many episodes to play (default: 200, or 10 seasons)"
    )
    parser.add_argument(
        "--chart",
        type=Path,
        metavar="FILE.png",
        help="also draw each home's change in this new file",
    )


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.model.checks import choice
    from gridenv.policies.catalogue import BASELINES
    from gridenv.policies.season import catalogue as season
    from gridenv.policies.tariff_file import load_tariff
    from gridenv.report.who_pays import check_chart_path, who_pays

    if args.chart:
        check_chart_path(args.chart)
    scenario, agents, options = target_of(args)
    policy: Any
    if args.tariff:
        policy = load_tariff(args.tariff)
        name = policy.name
    elif args.policy or agents:
        known = dict.fromkeys([*agents, *BASELINES, *season.BASELINES])
        name = choice("policy", args.policy or min(agents), known)
        policy = agents.get(name, name)
    else:
        raise InputError(f"{args.target} has no agent. Add --tariff FILE.toml, or --policy NAME.")
    found = who_pays(scenario, policy, flat_price=args.flat_price, **options)
    text = f"{name} on {found}"
    if args.chart:
        found.draw(args.chart)
        text += f"\nChart: {args.chart}"
    return found.to_dict() | {"policy": name}, text
