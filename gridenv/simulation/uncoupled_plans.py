"""The kernel that plans the step of those episodes whose homes need no solver."""

from gridenv.arrays import Booleans, Floats
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import owning_kernel
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import row
from gridenv.homes.context import device_context, step_context
from gridenv.homes.uncoupled import are_uncoupled, plan_by_rules
from gridenv.model.tables import Cells
from gridenv.simulation.episode_rows import devices_in, entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.step import Setup, post


@owning_kernel
def plan_uncoupled(
    handle: Handle[Setup, Episodes], actions: Floats, is_open: Booleans, memory: Floats
) -> int:
    """Fill in and close each open row that it can. Returns how many are left open."""
    progress, responses, rules, spec, _, _, _ = handle.fixed
    episodes, left = handle.swapped, 0
    feeders = episodes.feeders.shape[2]
    prices, scratch = row(memory, 0), row(memory, rules.leads * (feeders + 1))
    for e in range(len(is_open)):
        if not is_open[e]:
            continue
        k, t = progress.places[e], progress.clocks[e]
        tables, state = tables_in(episodes, k), entry_of(progress.states, e)
        step = step_context(tables, t, state, entry_of(responses.homes, e), scratch)
        levels, paths = entry_of(progress.store_levels, e), entry_of(responses.paths, e)
        devices = device_context(devices_in(episodes.devices, k), feeders, levels, paths, scratch)
        expected = rows_of(entry_of(episodes.expected, k), Cells, tables.horizon * tables.n)
        if are_uncoupled(step, devices, expected):
            plan_by_rules(step, devices, post(tables, spec, rules, entry_of(actions, e), prices))
            is_open[e] = False
        left += is_open[e]
    return left
