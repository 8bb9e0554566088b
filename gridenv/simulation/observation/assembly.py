"""Puts an observation together from its groups of entries."""

from gridenv.compiled.jit import inline
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import Row, integer_row, row
from gridenv.homes.context import DeviceContext, StepContext, has_devices
from gridenv.model.tables import Cells
from gridenv.simulation.episode_rows import entry_of
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.names import Places
from gridenv.simulation.observation.streets import (
    observe_devices,
    observe_devices_by_home,
    observe_export,
    observe_feeders,
)
from gridenv.simulation.observation.summary import (
    ObservationSpec,
    observe_homes,
    observe_signals,
    observe_totals,
)


@inline
def observe(
    step: StepContext,
    devices: DeviceContext | None,
    episodes: Episodes,
    episode: int,
    spec: ObservationSpec,
    places: Places,
    gains: Row,
    sums: Row,
    seen: Row,
) -> None:
    """All but the last step's entries, into a row of zeros. `sums` is `observe_feeders`'s."""
    n, horizon = step.tables.n, step.tables.horizon
    pooled = rows_of(entry_of(episodes.pooled, episode), Cells, horizon * n)
    observe_totals(step, pooled, spec.energy, seen)
    if places.homes >= 0:
        observe_homes(step, spec, row(seen, places.homes))
    if step.t == horizon:  # only time and the homes' state are left
        return
    signals, windows = entry_of(episodes.signals, episode), entry_of(episodes.windows, episode)
    observe_signals(spec, n, step.t, horizon, signals, windows, gains, seen)
    if has_devices(devices) or places.feeders >= 0:
        observe_devices(step, devices, spec.energy, integer_row(places.features, 0), seen)
    if has_devices(devices) and places.homes >= 0:
        observe_devices_by_home(step, spec.energy, row(seen, places.homes))
    if places.export >= 0:
        observe_export(step, spec, row(seen, places.export))
    if places.feeders >= 0:
        observe_feeders(step, spec, sums, row(seen, places.feeders))
