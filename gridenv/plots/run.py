"""The picture of a run: an episode beside the optimum, and the learning curve."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from gridenv.envs.street_course import Street
from gridenv.evaluation.promises import misleads
from gridenv.evaluation.results import COURSES, Evaluation, episodes_text, percent, skill_text
from gridenv.evaluation.typical import describe_rank, most_typical
from gridenv.plots import street as street_picture

_AGENT, _OPTIMAL, _GREEDY, _SUPPLY = "#d1495b", "#00598c", "#7a7a7a", "#f6e3b4"
# The tariffs that a street's pictures may show beside an agent, with their titles.
TARIFFS = {
    "time-of-use": "time-of-use: tuned prices by hour",
    "pass-through": "pass-through: market price, tuned",
    "network-charge": "network-charge: tuned by hour",
    "spot": "spot: the market price as it is",
    "flat": "flat: one tuned price",
}
_TRACE = 1e-3  # kWh: less is rounding
_UNRANKED = ("optimal", "oracle-prices", "control", "random")


def draw_run(scores: Evaluation, agent: str, curve: Mapping[str, Any]) -> bytes:
    """A PNG. `curve` is a run's: "steps", "returns", and the "optimal" and "greedy" returns."""
    if scores.street:
        figure = _street_figure(scores, scores.street, agent, curve)
    else:
        figure = _totals_figure(scores, agent, curve)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()


def _typical_episode(scores: Evaluation, names: Sequence[str]) -> int:
    """Of the first few, since the scores keep the course of those alone."""
    optimal, *returns = (scores.policies[name]["returns"] for name in ("optimal", *names))
    return most_typical(returns, optimal, among=len(scores.sample_supply))


def _caption(scores: Evaluation, name: str, episode: int, currency: str) -> str:
    """Three lines: this episode's figures, how typical they are, and how often requests are cut."""
    score, optimal = scores.policies[name], scores.policies["optimal"]["returns"]
    feeders = score["samples"][episode]["street"]["feeders"]
    peak = max(np.abs(flows["requested"]).max() for flows in feeders)
    gap = optimal[episode] - score["returns"][episode]
    lines = [f"peak request {_figure(peak)} kW, gap {_figure(gap)} {currency}", "", ""]
    if name != "optimal" and scores.episodes > 1:
        lines[1] = describe_rank(score["returns"], optimal, episode)
        lines[2] = (
            f"requests are cut in {np.mean(np.greater(score['curtailments'], _TRACE)):.0%} of them"
        )
    return "\n".join(lines)


def _street_figure(
    scores: Evaluation, street: Street, agent: str, curve: Mapping[str, Any]
) -> Figure:
    tariffs = [name for name in TARIFFS if name in scores.policies]
    best_tariff = sorted(tariffs, key=lambda name: scores.policies[name]["absolute_gap"])[:1]
    names = [*best_tariff, agent, "optimal"]
    episode = _typical_episode(scores, names)
    courses = [scores.policies[name]["samples"][episode]["street"] for name in names]
    currency = street["currency"] or ""
    heights = street_picture.panel_heights(courses[0])
    top_inches, bottom_inches = sum(heights) + 1.6, max(0.2 * len(scores.policies), 2.5)
    layout = ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.08, wspace=0.04)
    figure = Figure(figsize=(12, top_inches + bottom_inches), layout=layout)
    grid = figure.add_gridspec(2, height_ratios=(top_inches, bottom_inches), hspace=0.06)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    heading = f"{scores.scenario}: {scores.split} episode {episode + 1} of {scores.episodes}"
    heading += ", beside the best of the tariffs" * (len(tariffs) > 1)
    top.suptitle(heading, size=14, parse_math=False)
    columns = top.subplots(len(heights), len(names), height_ratios=heights).T.tolist()
    for name, course, panels in zip(names, courses, columns, strict=True):
        street_picture.draw_column(panels, street, course)
        titles = TARIFFS | {agent: f"{agent} agent", "optimal": "optimum, in hindsight"}
        title = titles[name] + ", which misleads" * misleads(scores.policies[name]) * (
            name == agent
        )
        panels[0].set_title(title, weight="bold", size=11, pad=44, parse_math=False)
        place: dict[str, Any] = {"transform": panels[0].transAxes, "ha": "center", "va": "bottom"}
        caption = _caption(scores, name, episode, currency)
        panels[0].text(0.5, 1.01, caption, color="#55606c", size=9.5, parse_math=False, **place)
        for axes in panels if name != names[0] else ():
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    street_picture.share_scales(columns)
    street_picture.add_legends(columns, street)
    top.align_ylabels()
    gaps, learning = bottom.subplots(1, 2)
    unit = f", {currency}" if currency else ""
    _draw_gaps(gaps, scores, agent, unit)
    _draw_falling_gap(learning, curve, unit)
    for axes in (gaps, learning):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _figure(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.3g}"


def _draw_gaps(axes: Axes, scores: Evaluation, agent: str, unit: str) -> None:
    gaps = {name: s["absolute_gap"] for name, s in scores.policies.items() if name not in _UNRANKED}
    names = sorted(gaps, key=gaps.__getitem__, reverse=True)
    colours = [_AGENT if name == agent else "#aab3bc" for name in names]
    bars = axes.barh(range(len(names)), [gaps[name] for name in names], color=colours)
    axes.bar_label(bars, fmt=_figure, padding=3, size=9)
    labels = [name + "*" * misleads(scores.policies[name]) for name in names]
    axes.set_yticks(range(len(names)), labels, size=9, parse_math=False)
    if labels != names:
        axes.set_xlabel("* announces prices that mislead the homes", size=9)
    axes.set_xticks([])
    axes.margins(x=0.12)
    axes.spines["bottom"].set_visible(False)
    title = f"Mean gap to the optimum on {episodes_text(scores)}{unit}"
    axes.set_title(title, size=11, parse_math=False)


def _draw_falling_gap(axes: Axes, curve: Mapping[str, Any], unit: str) -> None:
    """A street's welfare has a large constant part, so its returns say little."""
    gaps = curve["optimal"] - np.array(curve["returns"])
    axes.plot(np.array(curve["steps"]) / 1e6, gaps, color=_AGENT, lw=2)
    # The first gaps may be far above, and would flatten the part that matters.
    if (highest := min(gaps.max(), 8 * np.median(gaps))) > 0:
        axes.set_ylim(0, 1.05 * highest)
    axes.set_title(f"The agent's gap on validation episodes{unit}", size=11, parse_math=False)
    axes.set_xlabel("million training steps")


def _totals_figure(scores: Evaluation, agent: str, curve: Mapping[str, Any]) -> Figure:
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    *panels, learning = figure.subplots(2, 2).flat
    gap, greedy_gap = (percent(scores.policies[name]["gap"], 2) for name in (agent, "greedy"))
    score, episode = scores.policies[agent], _typical_episode(scores, [agent])
    heading = f"{scores.scenario}: {agent} gap {gap}, greedy {greedy_gap}"
    heading += f". {agent}'s outlook misleads: its skill is {skill_text(score)[:-1]}" * misleads(
        score
    )
    if rank := describe_rank(score["returns"], scores.policies["optimal"]["returns"], episode):
        heading += f"\nIn the episode shown, {agent} has {rank}"
    figure.suptitle(heading, parse_math=False)
    supply = scores.sample_supply[episode]
    edges = np.arange(len(supply) + 1)
    panels[1].stairs(supply, edges, fill=True, color=_SUPPLY, label="supply")
    for axes, (key, title) in zip(panels, COURSES.items(), strict=True):
        for name, colour, style in (("optimal", _OPTIMAL, "-"), (agent, _AGENT, "--")):
            values = scores.policies[name]["samples"][episode][key]
            axes.stairs(values, edges, baseline=None, color=colour, ls=style, lw=2, label=name)
        axes.set(title=title, xlabel=f"step of {scores.split} episode {episode + 1}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _draw_learning(learning, agent, curve)
    for axes in figure.axes:
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_learning(axes: Axes, agent: str, curve: Mapping[str, Any]) -> None:
    optimal, greedy, best = curve["optimal"], curve["greedy"], max(curve["returns"])
    axes.axhline(optimal, color=_OPTIMAL, lw=2, label="optimal")
    axes.axhline(greedy, color=_GREEDY, lw=2, ls=":", label="greedy")
    axes.plot(np.array(curve["steps"]) / 1e6, curve["returns"], color=_AGENT, lw=2, label=agent)
    # The first returns are far below, and would flatten the part that matters.
    span = optimal - min(greedy, best)
    if span > 0:
        axes.set_ylim(optimal - 1.8 * span, optimal + 0.1 * span)
    axes.set(title="Return on validation episodes", xlabel="million training steps")
