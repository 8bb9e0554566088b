"""Find the best that can be done in one episode, and the prices that bring it about.

The paper's greedy rule, which plans no step ahead, is shown beside it.

gridenv solve paper-small
gridenv solve paper-large --method newton
gridenv solve solar-day --seed 3 --json
"""

import argparse
from typing import Any

from gridenv.cli.options import SCENARIO_HELP, SPLIT_HELP

_MOST_ROWS = 48


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help=SCENARIO_HELP)
    parser.add_argument("--seed", type=int, default=0, help="which episode (default: 0)")
    parser.add_argument("--split", default="train", help=f"{SPLIT_HELP} (default: train)")
    parser.add_argument(
        "--method",
        default="interior",
        help="the solver: interior (the default), or the paper's gradient, newton or control",
    )


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.evaluation.results import aligned
    from gridenv.loading import load_scenario
    from gridenv.oracles.greedy import greedy
    from gridenv.oracles.methods import solve

    scenario = load_scenario(args.scenario)
    problem = scenario.draw(args.seed, args.split)
    best, myopic = solve(problem, args.method), greedy(problem).welfare
    columns = {
        "prices": best.prices,
        "supply": problem.supply,
        "load": best.load,
        "charge": best.storage.sum(axis=0),
    }
    data = {
        "scenario": scenario.name,
        "method": args.method,
        "welfare": best.welfare,
        "upper_bound": best.upper_bound,
        "gap": best.gap,
        "status": best.status,
        "feeder_prices": best.feeder_prices.tolist(),
        "iterations": best.iterations,
        "greedy": myopic,
    } | {name: values.tolist() for name, values in columns.items()}
    shown = range(min(problem.n_steps, _MOST_ROWS))
    columns |= {f"feeder {k}": prices for k, prices in enumerate(best.feeder_prices)}
    rows = [[str(t), *(f"{values[t]:z.6f}" for values in columns.values())] for t in shown]
    lines = [
        f"{scenario.name}: {problem.n_homes:,} homes, {problem.n_steps:,} steps",
        f"optimum      {best.welfare:.8f}  ({args.method}, {best.iterations} iterations)",
        f"upper bound  {best.upper_bound:.8f}  ({best.status}, gap {best.gap:.0e})",
        f"greedy       {myopic:.8f}",
        "",
        aligned([["step", "price", *list(columns)[1:]], *rows], left=()),
    ]
    if problem.n_steps > _MOST_ROWS:
        lines.append("--json gives every step.")
    return data, "\n".join(lines)
