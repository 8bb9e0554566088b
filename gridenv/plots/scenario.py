"""The picture that `gridenv check` saves."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridenv.arrays import Floats
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.series.scenario import DataScenario
from gridenv.simulation.observation.forecast import DEMAND_SIGNAL, MARKET_SIGNAL, SUPPLY_SIGNAL

_SHADES = {"validation": "#e6ab02", "test": "#7570b3", "stress": "#e7298a"}
_COLOURS = {"supply": "#1b9e77", "demand": "#d95f02", "price": "#333333"}
_MOST_POINTS = 2500  # past this many steps, a line of episode means reads better


def picture(scenario: Scenario, signals: Floats) -> bytes:
    """Energy above prices: a sample of episodes [B, signal, T], and beside it any data in full."""
    rows = 2 if scenario.calibration.has_market_price else 1
    widths = [1, 2] if isinstance(scenario, DataScenario) else [1]
    figure = Figure(figsize=(4 + 3.5 * sum(widths), 1 + 2.8 * rows), layout="constrained")
    axes = figure.subplots(rows, len(widths), squeeze=False, sharex="col", width_ratios=widths)
    figure.suptitle(scenario.name, parse_math=False)
    _band(axes[0, 0], signals[:, SUPPLY_SIGNAL], "supply")
    _band(axes[0, 0], signals[:, DEMAND_SIGNAL], "demand")
    title = "The episode" if scenario.deterministic else "Training episodes: median, 10% to 90%"
    axes[0, 0].set(title=title, ylabel="energy per step, all homes")
    price = scenario.calibration.prices.reference
    axes[0, 0].legend(
        axes[0, 0].patches[::2], ["supply", f"the homes' use at a price of {price:g}"]
    )
    start = divmod(round(60 * scenario.start_hour), 60)
    axes[-1, 0].set_xlabel("step, where step 0 is at {:02}:{:02}".format(*start))
    if rows == 2:
        _band(axes[1, 0], signals[:, MARKET_SIGNAL], "price")
        axes[1, 0].set_ylabel("market price")
    if isinstance(scenario, DataScenario):
        _history(list(axes[:, 1]), scenario)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


def _band(axes: Axes, values: Floats, name: str) -> None:
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
    axes.stairs(median, baseline=None, color=_COLOURS[name], linewidth=1.8)
    axes.stairs(high, baseline=low, fill=True, color=_COLOURS[name], alpha=0.15)
    axes.use_sticky_edges = False


def _history(axes: list[Axes], scenario: DataScenario) -> None:
    starts = np.array(scenario.dates, dtype="datetime64[m]")
    step = np.timedelta64(1440 // scenario.steps_per_day, "m")
    times = starts[:, None] + np.arange(scenario.n_steps + 1) * step
    series, is_long = scenario.series, times.size > _MOST_POINTS
    for panel, label, colour, values in (
        (axes[0], "supply", "supply", series.get("supply")),
        (axes[0], "load", "demand", series["load"].sum(axis=2)),
        (axes[-1], None, "price", series.get("spot_price", series.get("unit_cost"))),
    ):
        if values is not None:
            table = np.broadcast_to(values, times[:, 1:].shape)
            if is_long:
                line = starts, table.mean(axis=1)
            else:  # a NaN after each episode keeps the line out of gaps
                line = (
                    times.ravel(),
                    np.pad(table, [(0, 0), (0, 1)], constant_values=np.nan).ravel(),
                )
            panel.plot(*line, color=_COLOURS[colour], label=label, linewidth=1)
            if label is None:
                panel.set_ylabel("price per kWh")
                if table.max() > 20 * (usual := scenario.arguments["reference_price"]):
                    panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
    for panel in axes:
        for split in (one for one in _SHADES if one in scenario.members):
            spans = [
                (first, last - first) for first, last in times[scenario.members[split]][:, [0, -1]]
            ]
            style: dict[str, Any] = {"color": _SHADES[split], "alpha": 0.2, "linewidth": 0}
            panel.broken_barh(
                spans, (0, 1), transform=panel.get_xaxis_transform(), label=split, **style
            )
    title = "The mean of each episode" if is_long else "All episodes"
    axes[0].set(title=f"{title}; unshaded ones are for training", ylabel="kWh per step")
    axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes[-1].tick_params("x", labelrotation=30)
