"""Write the results of benchmarks, sweeps and runs as one HTML page, and print them as Markdown.

gridenv report runs/my-benchmark runs/your-benchmark
gridenv report runs/sweep
gridenv report runs/sweep runs/mine --out report.html --csv scores.csv
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from gridenv import files
from gridenv.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        type=Path,
        nargs="+",
        metavar="DIR",
        help="the folders of benchmarks, sweeps or runs",
    )
    parser.add_argument(
        "--out", type=Path, default="report.html", help="the page to write (default: report.html)"
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the rows as CSV")


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.report.boards import build_boards
    from gridenv.report.comparisons import build_comparisons
    from gridenv.report.loading import load_results
    from gridenv.report.outputs import CSV_START, FORMAT, PAGE_START, to_csv, to_markdown, to_page

    _check_replaceable(args.out, PAGE_START)
    if args.csv:
        _check_replaceable(args.csv, CSV_START)
        if args.csv.resolve() == args.out.resolve():
            raise InputError(f"--out and --csv are both {args.csv}. Give each its own file.")
    sheets, benchmarks, notes = load_results(args.folders)
    try:
        boards = build_boards(sheets)
        comparisons = build_comparisons(benchmarks)
        page = to_page(boards, notes, comparisons)
    except (LookupError, TypeError) as error:
        raise InputError(
            f"A run in {', '.join(map(str, args.folders))} is damaged ({error!r}). "
            "Restore it from a copy, or remove the run."
        ) from None
    files.replace(args.out, page)
    if args.csv:
        files.replace(args.csv, to_csv(boards, comparisons))
    print(f"Report: {args.out}", file=sys.stderr)  # standard output holds only the Markdown
    leaderboards = [board.to_dict() for board in boards]
    data = {"format": FORMAT, "report": str(args.out), "leaderboards": leaderboards, "notes": notes}
    if comparisons:
        data["benchmarks"] = [one.to_dict() for found in comparisons for one in found.results]
    return data, to_markdown(boards, notes, comparisons)


def _check_replaceable(path: Path, start: str) -> None:
    """An earlier report may be replaced, and nothing else."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(start)) in (b"", start.encode()):
                return
    if path.exists():
        raise InputError(f"{path} exists and is not a gridenv report. Choose another path.")
