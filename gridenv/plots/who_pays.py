"""The chart of what each home gains or loses, by kind of home."""

import io
import textwrap

import numpy as np
from matplotlib.figure import Figure

from gridenv.arrays import Floats

_GAIN, _LOSS, _INK = "#0077b6", "#d1495b", "#1c2530"


def draw_changes(
    title: str, order: list[str], kinds: list[str], changes: dict[str, Floats]
) -> bytes:
    """A PNG with a panel for each of `changes`, a row for each kind, and a dot for each home."""
    figure = Figure(figsize=(9, 1.9 + 0.6 * len(order)), dpi=110, layout="constrained")
    panels = figure.subplots(1, len(changes), sharey=True)
    rows = np.array([order.index(kind) for kind in kinds])
    # Homes of one kind are spread a little, so that their dots do not hide each other.
    heights = rows + np.random.default_rng(0).uniform(-0.25, 0.25, len(rows))
    gains = changes["surplus"] >= 0
    for axes, (name, values) in zip(panels, changes.items(), strict=True):
        axes.axvline(0, color="#999999", lw=0.8)
        for chosen, colour, label in ((gains, _GAIN, "gains"), (~gains, _LOSS, "loses")):
            style = {"alpha": 0.6, "linewidths": 0, "label": f"a home that {label}"}
            axes.scatter(values[chosen], heights[chosen], 18, colour, **style)
        means = np.bincount(rows, values) / np.bincount(rows)
        axes.scatter(means, range(len(order)), 420, _INK, marker="|", label="the kind's mean")
        axes.set_xlabel(f"Change in {name}, against a flat price")
        axes.spines[["top", "right"]].set_visible(False)
    labels = [textwrap.fill(kind, 26) for kind in order]
    panels[0].set_yticks(range(len(order)), labels, parse_math=False)
    panels[0].set_ylim(len(order) - 0.5, -0.5)
    figure.suptitle(title, parse_math=False)
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False, markerscale=0.9)
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()
