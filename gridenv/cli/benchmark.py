"""Train your algorithm on a fixed suite of tasks, and give it one score.

FILE.py holds a function train(make_env, steps, seed), which returns a policy. A second call keeps
the trials that have finished.

    gridenv benchmark --example > mine.py
    gridenv benchmark mine.py:train --quick
    gridenv benchmark mine.py:train --out runs/mine
"""

import argparse
import shlex
from pathlib import Path
from typing import Any

from gridenv.benchmarking.suite import SHIPPED, SUITES
from gridenv.cli.options import add_workers
from gridenv.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "train", nargs="?", metavar="FILE.py:train", help="a file, and your function in it"
    )
    parser.add_argument("--example", action="store_true", help="print a file to start from")
    parser.add_argument(
        "--quick",
        action="store_true",
        help="only try it, with two seeds and a sixteenth of the steps",
    )
    parser.add_argument("--out", type=Path, help="the results' folder (default: one under runs/)")
    parser.add_argument("--name", help="the algorithm's name in tables (default: the file's)")
    parser.add_argument(
        "--suite", default=SUITES[0], help=f"the set of tasks (default: {SUITES[0]})"
    )
    add_workers(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.benchmarking.driver import TrialsFailedError, benchmark_into

    if args.example == (args.train is not None):
        raise InputError("Give either FILE.py:train, or --example for a file to start from.")
    if args.example:
        text = (SHIPPED / "stock_ppo.py").read_text("utf-8")
        return {"example": text}, text.rstrip()
    try:
        result, folder = benchmark_into(
            args.train, args.out, args.name, args.suite, args.quick, args.workers, args.scheduler
        )
    except TrialsFailedError as error:
        return {"score": None, "failed": error.failed}, str(error)
    advice = f"Next: gridenv report {shlex.quote(folder.as_posix())}"
    return result.to_dict() | {"out": str(folder)}, f"{result}\n\n{advice}"
