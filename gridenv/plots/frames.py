"""Shows the steps played so far, and nothing of the steps to come."""

import functools
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gridenv.arrays import Floats
from gridenv.envs.street_course import course_of, street_of
from gridenv.errors import require
from gridenv.homes.context import RESPONSE, Response
from gridenv.model.store import PATH_FIELDS
from gridenv.model.tables import Tables
from gridenv.scenarios.scenario import Scenario
from gridenv.season.seasons import SeasonDay, Seasons
from gridenv.simulation.recording import RecordedStep
from gridenv.simulation.step import OUTCOME

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each step's outcome, the total charge after it, and the simulator's responses.
Played = Sequence[RecordedStep]

_COLUMNS = ("price", "supply", "load", "curtailed", "charge", "reward")
_INCHES, _DPI = (8.0, 5.6), 100  # 800 × 560: video codecs want multiples of 16
_TALL_INCHES = 8.0  # for a street with many panels


def _column(played: Played, name: str) -> Floats:
    """One of `_COLUMNS`, by step."""
    if name == "charge":
        return np.array([step.homes[0, RESPONSE.level].sum() for step in played])
    return np.array([step.outcomes[0, getattr(OUTCOME, name)] for step in played])


def _title(name: str, horizon: int, played: Played) -> str:
    total = _column(played, "reward").sum()
    return f"{name}: {len(played)} of {horizon} steps, return {total:.6g}"


def table(name: str, horizon: int, played: Played) -> str:
    lines = [_title(name, horizon, played), "step" + "".join(f"{key:>11}" for key in _COLUMNS)]
    for t, step in enumerate(zip(*(_column(played, key) for key in _COLUMNS), strict=True)):
        lines.append(f"{t:>4}" + "".join(f"{value:>11.4g}" for value in step))
    return "\n".join(lines) + "\n"


def frame(scenario: Scenario, tables: Tables, played: Played) -> NDArray[np.uint8]:
    """[height, width, 3]. It bypasses pyplot, so it needs no display and changes no backend."""
    from matplotlib.figure import Figure

    figure = Figure(_INCHES, _DPI)
    if scenario.calibration.is_street:
        _draw_street(figure, scenario, tables, played)
    else:
        _draw_totals(figure, scenario.n_steps, played)
    figure.axes[0].set_title(_title(scenario.name, scenario.n_steps, played), parse_math=False)
    return _pixels(figure)


def _season_title(seasons: Seasons) -> str:
    total = sum(day.outcomes[0, OUTCOME.reward] for day in seasons.history)
    played = f"{len(seasons.history)} of {seasons.length} days"
    return f"{seasons.scenario.name}: {played}, return {total:.6g}"


def season_table(seasons: Seasons) -> str:
    titles = "price", "peak kW", "overload", "curtailed", "reward"
    lines = [_season_title(seasons), " day" + "".join(f"{key:>11}" for key in titles)]
    for number, day in enumerate(seasons.history, 1):
        curtailed, reward = day.outcomes[0, [OUTCOME.curtailed, OUTCOME.reward]]
        values = day.prices.mean(), np.abs(day.loads).max(), day.overload[0], curtailed, reward
        lines.append(f"{number:>4}" + "".join(f"{value:>11.4g}" for value in values))
    return "\n".join(lines) + "\n"


def season_frame(seasons: Seasons) -> NDArray[np.uint8]:
    from matplotlib.figure import Figure

    from gridenv.plots.season import draw_days

    figure = Figure(_INCHES, _DPI)
    panels = figure.subplots(2, gridspec_kw={"left": 0.09, "right": 1.0, "hspace": 0.3})
    if seasons.history:
        course = SeasonDay(*map(np.concatenate, zip(*seasons.history, strict=True))).course()
        reach = seasons.charge_map.reference
        draw_days(panels, course, seasons.length, seasons.scenario.start_hour, reach)
    panels[0].set_title(_season_title(seasons), parse_math=False)
    return _pixels(figure)


def _pixels(figure: "Figure") -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def _draw_street(figure: "Figure", scenario: Scenario, tables: Tables, played: Played) -> None:
    from gridenv.plots.street import add_legends, draw_column, panel_heights

    shapes = {"homes": (len(Response._fields),), "paths": (tables.slots, PATH_FIELDS)}
    homes, slots = (
        np.reshape(
            [getattr(step, name) for step in played], (len(played), *shape, scenario.n_homes)
        )
        for name, shape in shapes.items()
    )
    street = street_of(scenario)
    course = course_of(scenario, tables, Response(*homes.swapaxes(0, 1)), slots)
    heights = panel_heights(course)
    if len(heights) > 4:
        figure.set_figheight(_TALL_INCHES)
    # Fixed margins, so that the panels stay still in a video.
    margins = {"left": 0.12, "right": 0.76, "top": 0.93, "bottom": 0.06}
    figure.subplots(len(heights), height_ratios=heights, gridspec_kw=margins)
    draw_column(figure.axes, street, course)
    add_legends([figure.axes], street)
    figure.align_ylabels()


def _draw_totals(figure: "Figure", horizon: int, played: Played) -> None:
    margins = {"left": 0.11, "right": 0.85, "top": 0.92, "bottom": 0.09}
    prices, energy, stored = figure.subplots(
        3, sharex=True, height_ratios=(2, 3, 2), gridspec_kw=margins
    )
    edges = np.arange(len(played) + 1)
    price, supply, load, curtailed, charge = (_column(played, key) for key in _COLUMNS[:5])
    if played:
        prices.stairs(price, edges, baseline=None, color="#7b3294", linewidth=2)
        energy.stairs(load, edges, fill=True, color="#92c5de", label="load")
        energy.stairs(
            load + curtailed, edges, baseline=load, fill=True, color="#d6604d", label="curtailed"
        )
        energy.stairs(supply, edges, baseline=None, color="black", linewidth=1.5, label="supply")
        energy.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        stored.stairs(charge, edges, fill=True, color="#7fbf7b")
    prices.set_ylabel("price")
    energy.set(ylabel="energy", ylim=(0, None))
    stored.set(ylabel="stored", ylim=(0, None), xlabel="step", xlim=(0, horizon))
    stored.locator_params("x", integer=True)


def show(picture: NDArray[np.uint8], fps: int) -> None:
    """Draw in the process's one window. No env holds it, so envs can still be copied."""
    pygame = require("pygame", "video")
    surface = pygame.surfarray.make_surface(picture.swapaxes(0, 1))
    # Through OpenGL, SDL loads the system's LLVM, and a CUDA torch then crashes in triton.
    os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
    pygame.display.init()
    window = pygame.display.get_surface()
    if window is None or window.get_size() != surface.get_size():
        window = pygame.display.set_mode(surface.get_size())
    pygame.display.set_caption("gridenv")
    window.blit(surface, (0, 0))
    pygame.event.pump()
    pygame.display.flip()
    _clock().tick(fps)


@functools.cache
def _clock() -> Any:
    return require("pygame", "video").time.Clock()


def close_window() -> None:
    if pygame := sys.modules.get("pygame"):
        pygame.display.quit()
