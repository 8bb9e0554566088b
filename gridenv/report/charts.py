"""The page's charts. Legends are left to the page, so no user's text is ever typeset here."""

import base64
import io
import math
from typing import NamedTuple, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from gridenv.envs.street_course import Street
from gridenv.evaluation.compare import REFERENCES
from gridenv.evaluation.direct import DIRECT
from gridenv.evaluation.results import COURSES
from gridenv.evaluation.typical import describe_rank
from gridenv.plots import street as street_picture
from gridenv.plots.run import TARIFFS
from gridenv.report.boards import Board
from gridenv.report.rows import BoardRow

COLOURS = ("#d1495b", "#0077b6", "#2a9d6f", "#e08a00", "#8250c4", "#8c564b", "#d55fb0", "#17a5b8")
_INK, _GREY, _SUPPLY = "#1c2530", "#7a7a7a", "#f6e3b4"
_AGENTS_IN_SAMPLE = 3


class Chart(NamedTuple):
    title: str
    image: str  # a data: address
    legend: dict[str, str]  # the colour of each name


def colours(board: Board) -> dict[str, str]:
    """A learned row keeps its colour throughout a board."""
    learned = sorted(row.name for row in board.rows if row.curves)
    chosen = {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(learned)}
    return {row.name: _GREY for row in board.rows} | {"optimal": _INK} | chosen


def learning_curves(board: Board) -> list[Chart]:
    """One chart for each learned row, with a line for each seed, all on one vertical scale."""
    learned, palette = [row for row in board.rows if row.curves], colours(board)
    shortfalls = [
        curve["optimal"] - value
        for row in learned
        for curve in row.curves
        for value in (*curve["returns"], curve["greedy"])
    ]
    # A logarithmic axis cannot show a gap of zero, and rounding noise would stretch it.
    top = max([*shortfalls, 1e-9])
    bottom = min((gap for gap in shortfalls if gap > 1e-6 * top), default=top)
    charts = []
    for row in learned:
        axes = new_axes("training steps")
        for curve in row.curves:
            gaps = np.maximum(curve["optimal"] - np.array(curve["returns"]), bottom)
            axes.plot(curve["steps"], gaps, color=palette[row.name], lw=1.3, alpha=0.8)
        axes.axhline(row.curves[0]["optimal"] - row.curves[0]["greedy"], color=_GREY, ls="--")
        axes.set(yscale="log", ylim=(bottom / 1.5, top * 1.5), ylabel="absolute gap")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_locator(LogLocator(subs=(1,) if top > 300 * bottom else (1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        legend = {"each seed": palette[row.name], "greedy": _GREY}
        charts.append(Chart(row.name, image_of(axes), legend))
    return charts


def sample_episode(board: Board, episode: int) -> list[Chart]:
    """One episode: the optimum, the best baseline and the best agents."""
    if street := _street_of(board):
        return _street_episode(board, street, episode)
    palette, supply = colours(board), board.scores.sample_supply[episode]
    edges, charts = np.arange(len(supply) + 1), []
    for key, title in COURSES.items():
        axes, legend = new_axes("step"), {}
        for row in _featured(board):
            legend[row.name] = palette[row.name]
            width = 2.4 if row.name == "optimal" else 1.4
            course = row.samples[episode][key]
            axes.stairs(course, edges, baseline=None, color=legend[row.name], lw=width)
        if key == "load":
            axes.stairs(supply, edges, fill=True, color=_SUPPLY, zorder=0)
            legend["supply"] = _SUPPLY
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        charts.append(Chart(title, image_of(axes), legend))
    return charts


def how_typical(board: Board, episode: int) -> str:
    """Where this episode ranks among all, for each policy that `sample_episode` draws."""
    optimal = board.rows[0]
    ranked = (
        (row.name, describe_rank(row.returns, optimal.returns, episode))
        for row in _featured(board)
        if row is not optimal
    )
    return " ".join(f"Here {name} has {rank}." for name, rank in ranked if rank)


def _street_of(board: Board) -> Street | None:
    has_courses = all("street" in row.samples[0] for row in board.rows)
    return board.scores.street if has_courses else None


def _street_episode(board: Board, street: Street, episode: int) -> list[Chart]:
    """A chart for each of the best tariff, the best agent and the optimum, on the same scales."""
    rows, columns, legends = _featured(board), [], []
    for row in rows:
        course = row.samples[episode]["street"]
        heights = street_picture.panel_heights(course)
        inches = sum(heights) + 0.4
        figure = Figure(figsize=(4.6, inches))
        margins = {"left": 0.2, "right": 0.94, "top": 1 - 0.1 / inches, "bottom": 0.3 / inches}
        figure.subplots(len(heights), height_ratios=heights, gridspec_kw=margins)
        legends.append(street_picture.draw_column(figure.axes, street, course))
        figure.align_ylabels()
        columns.append(figure.axes)
    street_picture.share_scales(columns)
    return [
        Chart(TARIFFS.get(row.name, row.name), image_of(panels[0]), legend)
        for row, panels, legend in zip(rows, columns, legends, strict=True)
    ]


def _featured(board: Board) -> list[BoardRow]:
    agents = [row for row in board.rows if row.curves]
    if _street_of(board):
        tariffs = [row for row in board.rows if row.name in TARIFFS]
        return [*tariffs[:1], *agents[:1], board.rows[0]]
    no_rivals = (*REFERENCES, *DIRECT, "oracle-prices", "control")
    baselines = [row for row in board.rows if not row.curves and row.name not in no_rivals]
    return [board.rows[0], *baselines[:1], *agents[:_AGENTS_IN_SAMPLE]]


def decision_bars(board: Board) -> list[tuple[BoardRow, float]]:
    """The timed rows, quickest first, each with its bar's length on a logarithmic scale."""
    timed = [(row, s) for row in board.rows if (s := row.summary["decision_seconds"])]
    logs = sorted(((row, math.log10(s)) for row, s in timed), key=lambda pair: pair[1])
    start = logs[0][1] - 0.5 if logs else 0.0
    return [(row, (value - start) / (logs[-1][1] - start)) for row, value in logs]


def new_axes(label: str) -> Axes:
    figure = Figure(figsize=(4.2, 2.7))
    axes = figure.add_axes((0.2, 0.17, 0.76, 0.77), xlabel=label)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def image_of(axes: Axes) -> str:
    stream = io.BytesIO()
    # Without a date and with a fixed salt, the same scores give the same page.
    with matplotlib.rc_context({"svg.hashsalt": "gridenv"}):
        cast(Figure, axes.figure).savefig(stream, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"
