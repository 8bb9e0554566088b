"""Draws a season: load and charges by hour and day, and each policy's loss as the days pass."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridenv.evaluation.season_results import SeasonEvaluation
from gridenv.evaluation.typical import describe_rank

_OVER = "#d1495b"


def draw_days(
    panels: Sequence[Axes], course: Mapping[str, Any], days: int, start_hour: float, reach: float
) -> None:
    """A course's load and its charges, which are coloured up to ±`reach`. Later days stay blank."""
    is_share = "loading" in course
    loads = np.array(course["loading" if is_share else "load"]) * (100 if is_share else 1)
    blues = colormaps["Blues"].with_extremes(over=_OVER)
    styles: list[tuple[Any, dict[str, Any], str]] = [
        (
            loads,
            {"cmap": blues, "vmin": 0, "vmax": 100.01 if is_share else None},
            "load, % of the limit; red is over" if is_share else "load, kW",
        ),
        (course["charge"], {"cmap": "PuOr_r", "vmin": -reach, "vmax": reach}, "charge per kWh"),
    ]
    for axes, (values, style, label) in zip(panels, styles, strict=True):
        extent = (0.5, len(values) + 0.5, 24.0, 0.0)
        image = axes.imshow(np.transpose(values), aspect="auto", extent=extent, **style)
        axes.figure.colorbar(image, ax=axes, label=label, pad=0.02)
        hours = np.arange(0, 25, 6)
        axes.set_yticks(hours, [f"{(start_hour + hour) % 24:02.0f}:00" for hour in hours])
        axes.set(xlim=(0.5, days + 0.5), xlabel="day")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def draw_season(scores: SeasonEvaluation, agent: str) -> bytes:
    """A PNG: the agent's typical season beside the fixed tariff's, and every policy's losses."""
    names = [name for name in ("fixed-tariff", agent) if name in scores.policies]
    days, sample = scores.season["days"], scores.season["sample"]
    figure = Figure(figsize=(12, 10.5), layout="constrained")
    grid = figure.add_gridspec(3, len(names), height_ratios=(1, 1, 1.2))
    heading = f"{scores.scenario}: {scores.split} season {sample + 1} of {scores.episodes}"
    figure.suptitle(heading, size=14, parse_math=False)
    charges = [scores.policies[name]["sample"]["charge"] for name in names]
    reach, optimal = np.percentile(np.abs(charges), 99), scores.policies["optimal"]["returns"]
    for column, name in enumerate(names):
        score, panels = scores.policies[name], [figure.add_subplot(grid[k, column]) for k in (0, 1)]
        draw_days(panels, score["sample"], days, scores.season["start_hour"], reach or 1.0)
        loss = (optimal[sample] - score["returns"][sample]) / days
        rank = describe_rank(score["returns"], optimal, sample).replace("episodes", "seasons")
        panels[0].set_title(f"{name}: loses {loss:.2f} a day\n{rank}", size=11, parse_math=False)
    _draw_losses(figure.add_subplot(grid[2, :]), scores, agent)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()


def _draw_losses(axes: Axes, scores: SeasonEvaluation, agent: str) -> None:
    ranked = sorted(scores.policies.items(), key=lambda item: -item[1]["absolute_gap"])
    for name, score in ranked:
        if name != "optimal":
            style: dict[str, Any] = {"color": "black", "linewidth": 2.5} if name == agent else {}
            losses, label = score["absolute_gap_by_day"], f"{name}: {score['absolute_gap']:.2f}"
            axes.plot(1 + np.arange(len(losses)), losses, marker=".", label=label, **style)
    axes.set(xlabel="day", ylabel=f"loss a day, mean of {scores.episodes} seasons")
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])  # with room for the legend
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for text in axes.legend(
        loc="upper center", ncols=7, frameon=False, columnspacing=1.0
    ).get_texts():
        text.set_parse_math(False)
