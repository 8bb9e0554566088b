"""`Comparison`: the benchmark results of one suite side by side, as a table and as charts."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from gridenv.benchmarking.result import BenchmarkResult, reference_results
from gridenv.errors import InputError
from gridenv.evaluation.promises import misleads
from gridenv.evaluation.results import warning_lines
from gridenv.report.charts import COLOURS, Chart, image_of, new_axes
from gridenv.report.tables import Cell, Table

_LOWEST_ON_A_LINEAR_SCALE = -10  # a lower score would squeeze the others together


@dataclass(frozen=True)
class Comparison:
    suite: str
    results: list[BenchmarkResult]  # the best first

    @property
    def tasks(self) -> dict[str, dict[str, Any]]:
        return self.results[0].tasks

    def table(self) -> Table:
        rows = []
        for result in self.results:
            seeds, own = len(result.scores), result.tasks.values()
            cells = [_cell(result.score, result.score_ci, seeds)]
            cells += [_cell(one["score"], one["scores"], seeds, misleads(one)) for one in own]
            knows = "; ".join(dict.fromkeys(one["knows"] for one in own))
            rows.append([Cell(result.name), *cells, Cell(str(seeds)), Cell(knows)])
        header = ["algorithm", "score", *self.tasks, "seeds", "knows"]
        return Table(header, rows, (0, len(header) - 1))

    def remarks(self) -> list[str]:
        ends = (f"{name}, {task['zero']} and {task['one']}" for name, task in self.tasks.items())
        every = [task for result in self.results for task in result.tasks.values()]
        return [
            "The score is the interquartile mean over all tasks and seeds, with its 95% interval. "
            "Each task shows the mean over its seeds, with their range.",
            f"What scores 0 and what scores 1: {'; '.join(ends)}.",
            *warning_lines({str(k): task for k, task in enumerate(every)}),
        ]

    def charts(self) -> list[Chart]:
        overall = [([one.score], one.score_ci) for one in self.results]
        charts = [self._chart("The score, with its 95% interval", overall)]
        for name in self.tasks:
            seeds = [one.tasks[name]["scores"] for one in self.results]
            charts.append(self._chart(f"{name}: each seed", [(one, one) for one in seeds]))
        return charts

    def _chart(self, title: str, rows: list[tuple[list[float], list[float]]]) -> Chart:
        """Each row has dots, and a line over the span of its second list."""
        axes, legend = new_axes("score"), {}
        axes.set_position((0.04, 0.17, 0.92, 0.8))
        for k, (result, (dots, span)) in enumerate(zip(self.results, rows, strict=True)):
            legend[result.name] = colour = COLOURS[k % len(COLOURS)]
            axes.plot([min(span), max(span)], [k, k], color=colour, lw=3, alpha=0.4)
            axes.plot(dots, np.full(len(dots), k), "o", color=colour, ms=6, alpha=0.85)
        for end in (0, 1):
            axes.axvline(end, color="#7a7a7a", lw=0.8, ls="--", zorder=0)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        if (lowest := min(min(span) for _, span in rows)) < _LOWEST_ON_A_LINEAR_SCALE:
            axes.set_xscale("symlog", linthresh=1)
            axes.set(xlabel="score, on a logarithmic scale below −1", xlim=(2 * lowest, 1.5))
            axes.xaxis.set_major_formatter("{x:g}")
        axes.set(yticks=[], ylim=(len(rows) - 0.5, -0.5))
        axes.spines["left"].set_visible(False)
        return Chart(title, image_of(axes), legend)

    def records(self) -> list[dict[str, Any]]:
        """For a CSV file: a row for each algorithm's score, then one for each of its tasks."""
        records = []
        for result in self.results:
            shared = {"suite": self.suite, "policy": result.name, "seeds": len(result.scores)}
            low, high = result.score_ci
            overall = {"score": result.score, "score_low": low, "score_high": high}
            records.append({"scenario": "all"} | shared | overall)
            records += [
                {"scenario": name} | shared | {key: task[key] for key in ("score", "outlook_skill")}
                for name, task in result.tasks.items()
            ]
        return records


def _cell(value: float, span: list[float], seeds: int, is_marked: bool = False) -> Cell:
    detail = f"{min(span):z.2f} to {max(span):z.2f}" if seeds > 1 else ""
    return Cell(f"{value:z.2f}{'*' * is_marked}", detail)


def build_comparisons(results: list[BenchmarkResult]) -> list[Comparison]:
    """One for each suite, with the results that come with gridenv beside the user's."""
    by_suite = defaultdict(list)
    for result in results:
        by_suite[result.suite].append(result)
    comparisons = []
    for suite, own in sorted(by_suite.items()):
        shipped = [replace(one, name=f"{one.name} (shipped)") for one in reference_results(suite)]
        every = _numbered([*own, *shipped])
        if odd := [one.name for one in every if [*one.tasks] != [*every[-1].tasks]]:
            raise InputError(f"{odd[0]} does not have the tasks of {suite}. Run it again.")
        comparisons.append(Comparison(suite, sorted(every, key=lambda one: -one.score)))
    return comparisons


def _numbered(results: list[BenchmarkResult]) -> list[BenchmarkResult]:
    """Those that share a name are told apart by their order."""
    counts, numbered = Counter[str](), []
    for result in results:
        counts[result.name] += 1
        suffix = f" ({counts[result.name]})" * (counts[result.name] > 1)
        numbered.append(replace(result, name=result.name + suffix))
    return numbered
