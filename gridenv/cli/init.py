"""Write a commented scenario file for your prices, generation, meters, charging and weather.

It works out what each column is from its unit, name and values. Flags settle what is left open.
A flag is for one file if its value begins with the file's name: --option meter.csv:stamps=end.
An existing file is never overwritten. Example: gridenv init prices.csv generation.csv
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

from gridenv.errors import InputError
from gridenv.files import write_new


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="files as exported, or patterns")
    add(
        "--out",
        type=Path,
        default=Path("scenario.toml"),
        help="the file to write (default: %(default)s)",
    )
    add("--timezone", help="the local zone, and that of files which state none: Europe/Berlin")
    for flag, metavar, what in (
        ("price", "COLUMN", "the column of market prices; * matches any text"),
        ("supply", "COLUMN", "the columns of generation; * matches any text"),
        ("load", "COLUMN", "the columns of meter readings; * matches any text"),
        ("unit", "COLUMN=UNIT", "a unit that the file does not give, as Price=GBP/MWh"),
        ("where", "COLUMN=VALUE", "keep these rows; repeat it to add up several values"),
        ("option", "KEY=VALUE", "a reading option, as dayfirst=true or stamps=end"),
    ):
        add(f"--{flag}", action="append", default=[], metavar=metavar, help=what)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.importing.tables import parsing_once

    with parsing_once():
        return _write_and_load(args)


def _write_and_load(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.data import DoubtWarning
    from gridenv.importing.drafting import draft_scenario
    from gridenv.loading import load_scenario

    text, notes, roles = draft_scenario(args.files, args.timezone, vars(args), args.out)
    write_new(args.out, text)

    problem = None
    with warnings.catch_warnings(record=True, action="always") as caught:  # `check` reports gaps
        try:
            load_scenario(args.out)
        except InputError as error:
            problem = str(error)
    notes += [f"In doubt: {one.message}" for one in caught if one.category is DoubtWarning]
    ending = f"It needs an edit before it loads. {problem}\nThen" if problem else "Next"
    lines = [f"Wrote {args.out}.", *(f"  {note}" for note in notes)]
    result: dict[str, Any] = {
        "path": str(args.out),
        "roles": roles,
        "notes": notes,
        "problem": problem,
        "failed": bool(problem),  # sets the exit status
    }
    return result, "\n".join([*lines, f"{ending}: gridenv check {args.out}"])
