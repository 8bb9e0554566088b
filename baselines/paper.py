"""Redraws the paper's figures and recomputes its tables: python -m baselines.paper"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from baselines.paper_figures import (
    control_figure,
    convergence_figure,
    name_of,
    sensitivity_figure,
)
from gridenv.loading import load_scenario
from gridenv.model.problem import Problem
from gridenv.oracles.distributed.gradient import greedy_by_gradient
from gridenv.oracles.distributed.results import DistributedSolution
from gridenv.oracles.greedy import greedy
from gridenv.oracles.methods import solve
from gridenv.oracles.propositions import printed_gap_bound, valid_gap_bound

TABLE_ONE = (load_scenario("paper-small").draw(), load_scenario("paper-large").draw())
FIGURES = Path(__file__).parents[1] / "docs" / "figures"
_REPEATS = 5


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def runtime(run: Callable[[], object]) -> str:
    """The median time of a call. The caller has made one already, so nothing compiles."""
    seconds = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return f"{1e3 * statistics.median(seconds):.3g} ms"


def table_two() -> str:
    """Runtime (iterations) of gradient projection on SYSTEM and on SYS_GREEDY."""
    rows = []
    for problem in TABLE_ONE:
        cells = [name_of(problem)]
        for run in partial(solve, problem, "gradient"), partial(greedy_by_gradient, problem):
            iterations = run().iterations
            cells.append(f"{runtime(run)} ({iterations})")
        rows.append(cells)
    return markdown(["Problem", "SYSTEM", "SYS_GREEDY"], rows)


def solver_table() -> str:
    """The cost and the accuracy of each solver."""
    rows = []
    for problem in TABLE_ONE:
        for method in ("interior", "gradient", "newton"):
            found = solve(problem, method)
            sent = found.history.messages[-1] if isinstance(found, DistributedSolution) else 0
            rows.append(
                [
                    name_of(problem),
                    method,
                    runtime(partial(solve, problem, method)),
                    str(found.iterations),
                    f"{sent:,}",
                    f"{found.welfare:.7f}",
                    f"{found.upper_bound - found.welfare:.1e}",
                ]
            )
    header = ["Problem", "Method", "Time", "Iterations", "Messages", "Welfare", "Bound − welfare"]
    return markdown(header, rows)


def gap_table() -> str:
    return markdown(*greedy_gaps())


def greedy_gaps() -> tuple[list[str], list[list[str]]]:
    """Greedy's gap beside (32), the valid bound, and the gap when the supply ascends."""
    measures: dict[str, Callable[[Problem], float]] = {
        "Greedy's gap": _greedy_gap,
        "Right side of (32)": printed_gap_bound,
        "Valid bound": valid_gap_bound,
        "Gap with C ascending": lambda p: _greedy_gap(replace(p, supply=np.sort(p.supply))),
    }
    rows = [
        [name_of(p), *(f"{measure(p):.6f}" for measure in measures.values())] for p in TABLE_ONE
    ]
    return ["Problem", *measures], rows


def _greedy_gap(problem: Problem) -> float:
    return solve(problem).welfare - greedy(problem).welfare


def draw_figures(folder: Path) -> None:
    """Write the four figures as PNG files."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in {
        "figure-1": control_figure(),
        "figure-2": sensitivity_figure(TABLE_ONE[0]),
        "figure-3": sensitivity_figure(TABLE_ONE[1]),
        "convergence": convergence_figure(TABLE_ONE),
    }.items():
        figure.savefig(folder / f"{name}.png", dpi=100)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=FIGURES, help="the folder to draw into")
    draw_figures(parser.parse_args(arguments).figures)
    for title, table in {
        "Table II": table_two,
        "Solvers": solver_table,
        "Greedy's gap": gap_table,
    }.items():
        print(f"## {title}\n\n{table()}\n")


if __name__ == "__main__":
    main()
