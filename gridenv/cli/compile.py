"""Compile the kernels now, so that later commands start at once.

gridenv compiles its numerical code on first use, and keeps the result in a
cache. Run this once before a cluster job or in a container's build, on the
kind of processor that will do the work. NUMBA_CACHE_DIR names the folder.

    gridenv compile
    gridenv compile ev-street
"""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenarios",
        nargs="*",
        metavar="SCENARIO",
        help="compile only what these names or files need (default: what any scenario needs)",
    )


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.loading import load_scenario
    from gridenv.precompile import fill_cache

    kinds = {load_scenario(name).equipment.slots > 0 for name in args.scenarios} or {False, True}
    folder, failed = fill_cache(sorted(kinds))
    text = f"The kernels are compiled, and kept in {folder}."
    if failed:
        text = "Some kernels could not be compiled. The lines above give the cause."
    return {"cache": str(folder), "failed": failed}, text
