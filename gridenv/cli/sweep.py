"""Train and score a file of scenarios, algorithms, settings and seeds.

A second call keeps the finished runs, and resumes those that were stopped.

    gridenv sweep sweep.toml --out runs/sweep
    gridenv sweep sweep.toml --scheduler tcp://10.0.0.5:8786
"""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gridenv.cli.options import add_workers, given


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a TOML sweep file")
    parser.add_argument("--out", type=Path, help="the sweep's folder (default: runs/FILE's name)")
    add_workers(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.sweeps.driver import sweep

    out = args.out or Path("runs", args.file.stem)
    tally = sweep(args.file, out, **given(args, "workers", "scheduler"))
    lines = [
        f"{len(tally.finished)} finished, {len(tally.kept)} kept from before, "
        f"{len(tally.failed)} failed.",
        *(f"Failed: {folder}: {cause}" for folder, cause in tally.failed.items()),
        *(f"Not in this sweep file, and left in place: {folder}" for folder in tally.unlisted),
        f"Next: gridenv report {out}",
    ]
    return {"out": str(out), **asdict(tally)}, "\n".join(lines)
