"""Draws a street's course, for the run picture, the report and `render`.

A column of panels shows one policy: each feeder's load, the prices, and the indoor temperature.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gridenv.arrays import Floats
from gridenv.envs.street_course import Course, Street

_INK, _GREY, _CUT, _POSTED, _INDOOR = "#1c2530", "#7a7a7a", "#d62839", "#7b3294", "#d9730d"
_OVERLOAD = "#8c2d04"
_OWN = {
    "use": ("household use", "#c5ccd3"),
    "battery": ("batteries", "#63b384"),
    "solar": ("rooftop solar", "#f5d05e"),
}
_DEVICES = {"heat_pump": ("heat pumps", "#f2a65a"), "ev": ("cars", "#3d8fc4")}
_OTHER_COLOURS = ("#a58bc9", "#17a5b8", "#b08968", "#e59bc4")
_TICK_HOURS = (1, 2, 3, 6, 12, 24, 48, 96)
_VISIBLE = 1e-4  # of a feeder's largest flow: anything less is rounding

Legend = dict[str, str]  # the colour of each name


def panel_heights(course: Course) -> list[float]:
    """In inches, one for each panel of a column."""
    feeders = len(course["feeders"])
    return [2.7 if feeders == 1 else 1.5] * feeders + [1.5] + [1.2] * ("indoor" in course)


def draw_column(panels: Sequence[Axes], street: Street, course: Course) -> Legend:
    """The course may end before the episode does. No name from the legend is drawn."""
    legend: Legend = {}
    edges = street["start_hour"] + street["step_hours"] * np.arange(
        len(course["posted"]["mean"]) + 1
    )
    for axes, feeder, flows in zip(panels, street["feeders"], course["feeders"], strict=False):
        _draw_load(_Panel(axes, edges, legend), feeder, flows)
        homes = f"{feeder['homes']} home{'s' * (feeder['homes'] > 1)}"
        whose = f"Feeder {feeder['number']}" if len(street["feeders"]) > 1 else f"Load of {homes}"
        axes.set_ylabel(f"{whose}\nkW")
    prices, *indoor = panels[len(course["feeders"]) :]
    _draw_prices(_Panel(prices, edges, legend), course, street["currency"])
    for axes in indoor:
        _draw_indoor(_Panel(axes, edges, legend), course)
    for axes in panels:
        _draw_clock(axes, street)
        axes.tick_params(labelbottom=axes is panels[-1])
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8ebee", linewidth=0.8)
        axes.set_axisbelow(True)
    return legend


def share_scales(columns: Sequence[Sequence[Axes]]) -> None:
    for row in zip(*columns, strict=True):
        lows, highs = zip(*(axes.get_ylim() for axes in row), strict=True)
        for axes in row:
            axes.set_ylim(min(lows), max(highs))


def add_legends(columns: Sequence[Sequence[Axes]], street: Street) -> None:
    """To the right of the last column: one for all feeders, and one for each other row."""
    rows, feeders = list(zip(*columns, strict=True)), len(street["feeders"])
    for group in (rows[:feeders], *([row] for row in rows[feeders:])):
        named = {
            label: handle
            for axes in itertools.chain(*group)
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if named:
            names = list(reversed(named))  # as they are stacked
            legend = group[0][-1].legend(
                [named[name] for name in names],
                names,
                loc="upper left",
                bbox_to_anchor=(1.01, 1),
                frameon=False,
                borderaxespad=0,
            )
            for text in legend.get_texts():
                text.set_parse_math(False)


class _Panel:
    """Draws values by step, and notes each name for a legend."""

    def __init__(self, axes: Axes, edges: Floats, legend: Legend) -> None:
        self.axes, self.edges, self._legend = axes, edges, legend

    def named(self, name: str | None, colour: str) -> dict[str, Any]:
        if name:
            self._legend[name] = colour
        return {"label": name, "color": colour}

    def line(self, values: Any, name: str | None, colour: str, **style: Any) -> None:
        if len(values):
            self.axes.stairs(values, self.edges, baseline=None, **self.named(name, colour), **style)

    def area(self, low: Any, high: Any, name: str | None, colour: str, **style: Any) -> None:
        if len(low):
            low, high = (np.append(values, values[-1]) for values in (low, high))
            style |= {"label": self.named(name, colour)["label"], "linewidth": 0, "step": "post"}
            style.setdefault("facecolor", colour)
            self.axes.fill_between(self.edges, low, high, **style)

    def hatched(self, low: Any, high: Any, name: str, colour: str) -> None:
        """What lies beneath shows through."""
        self.area(low, high, name, colour, facecolor=(colour, 0.2), edgecolor=colour, hatch="////")


def _parts(flows: dict[str, Any]) -> list[tuple[str, str, Floats]]:
    """From the bottom of the stack to its top."""
    devices, spare = flows["devices"], itertools.cycle(_OTHER_COLOURS)
    use, *others = ((*_OWN[key], flows["homes"][key]) for key in _OWN)
    known = [(*style, devices[kind]) for kind, style in _DEVICES.items() if kind in devices]
    rest = [(kind, next(spare), devices[kind]) for kind in devices if kind not in _DEVICES]
    return [
        (name, colour, np.array(power)) for name, colour, power in (use, *known, *rest, *others)
    ]


def _draw_load(panel: _Panel, feeder: dict[str, Any], flows: dict[str, Any]) -> None:
    parts, requested = _parts(flows), np.array(flows["requested"])
    least = _VISIBLE * max(np.abs(power).max(initial=0) for *_, power in parts)
    above = below = np.zeros_like(requested)
    for name, colour, power in parts:
        if (np.abs(power) > least).any():
            top, bottom = above + np.maximum(power, 0), below + np.minimum(power, 0)
            panel.area(above, top, name, colour)
            panel.area(bottom, below, None, colour)
            above, below = top, bottom
    load, gives = above + below, bool((below < -least).any())
    if (np.abs(requested - load) > least).any():
        panel.hatched(load, requested, "requested, but cut", _CUT)
    if gives:
        panel.line(load, "net load", _INK, linewidth=1.6)
    imports = _limit(feeder["max_power"], len(load))
    exports = -_limit(feeder.get("max_reverse_power", feeder["max_power"]), len(load))
    within = np.fmax(np.fmin(load, imports), exports)
    if "overload_price" in feeder and (np.abs(load - within) > least).any():
        panel.hatched(within, load, "overload", _OVERLOAD)
    _draw_limit(panel, imports, "limit")
    if (np.minimum(load, requested) < np.minimum(0.5 * exports, -least)).any():
        _draw_limit(panel, exports, "limit on exports" if "max_reverse_power" in feeder else None)
    if not gives:
        panel.axes.set_ylim(bottom=0)


def _limit(stored: Any, steps: int) -> Floats:
    """One number, or one for each of the first `steps`. It is NaN where there is no limit."""
    limit = np.array(stored, dtype=float)
    return limit[:steps] if limit.ndim else limit


def _draw_limit(panel: _Panel, limit: Floats, name: str | None) -> None:
    if np.isnan(limit).all():
        return
    style: dict[str, Any] = {"linestyle": "--", "linewidth": 1.3}
    if limit.ndim:
        panel.line(limit, name, _INK, **style)
    else:
        panel.axes.axhline(float(limit), **panel.named(name, _INK), **style)
    panel.axes.update_datalim([(panel.edges[0], 0), (panel.edges[0], 1.05 * np.nanmax(limit))])
    panel.axes.autoscale_view()


def _draw_prices(panel: _Panel, course: Course, currency: str | None) -> None:
    low, mean, high = (np.array(course["posted"][key]) for key in ("low", "mean", "high"))
    if "market" in course:
        panel.line(course["market"], "market price", "#b4bcc4", linewidth=3.2)
    if not np.allclose(low, high, rtol=1e-3, atol=0):
        panel.area(low, high, "range over feeders", "#dcc6e4")
    panel.line(mean, "posted price", _POSTED, linewidth=1.6)
    if "announced" in course:
        announced = panel.named("announced a step before", _INK)
        middles = (panel.edges[1:-1] + panel.edges[2:]) / 2
        panel.axes.plot(middles, course["announced"], ".", markersize=4, **announced)
    unit = f"{currency}/kWh" if currency else "per kWh"
    panel.axes.set_ylabel(f"Price\n{unit}", parse_math=False)


def _draw_indoor(panel: _Panel, course: Course) -> None:
    indoor, ends = course["indoor"], panel.edges[1:]  # a level is that at the step's end
    if not np.allclose(indoor["low"], indoor["high"], rtol=0, atol=0.05):
        spread = panel.named("range over homes", "#fbe3c8")
        panel.axes.fill_between(ends, indoor["low"], indoor["high"], linewidth=0, **spread)
    if len(ends):
        panel.line(course["setpoint"], "setpoint", _GREY, linewidth=1.2, linestyle=":")
        panel.axes.plot(ends, indoor["mean"], linewidth=2, **panel.named("mean indoors", _INDOOR))
    panel.axes.set_ylabel("Indoors\n°C")


def _draw_clock(axes: Axes, street: Street) -> None:
    first, span = street["start_hour"], street["steps"] * street["step_hours"]
    # Times of day are wider than the numbers of days.
    fitting = (hours for hours in _TICK_HOURS if span / hours <= (4 if hours < 24 else 7))
    every = next(fitting, 168 * np.ceil(span / 168 / 7))
    ticks = every * np.arange(np.ceil(first / every), (first + span) // every + 1)
    labels = [
        f"{hour % 24:02.0f}:00" if every < 24 else f"day {hour // 24 + 1:.0f}" for hour in ticks
    ]
    axes.set_xticks(ticks, labels)
    axes.set_xlim(first, first + span)
