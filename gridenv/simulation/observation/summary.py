"""The observation's summary and its entries by home: what a provider could know when it prices."""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.layout import put, rows_of
from gridenv.compiled.rows import Row, row
from gridenv.homes.context import StepContext
from gridenv.homes.use import turn_into_demands
from gridenv.model.curve import clip
from gridenv.model.tables import Cells
from gridenv.simulation.action_map import PriceScale, action_of
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.observation.forecast import LARGEST_ANOMALY, MARKET_SIGNAL, SIGNALS, WINDOWS
from gridenv.simulation.observation.names import (
    BOUND,
    CLOCK_SLOTS,
    SUMMARY,
    LastStep,
    OfHome,
    Totals,
)

_MOST_BUDGET = 10.0  # typical uses a step; a larger budget looks the same as none
_SIGNALS, _COLUMNS = len(SIGNALS), 1 + len(WINDOWS)
_TOTALS, _LAST, _CLOCK = map(SUMMARY.index, ("charge", "last_load", "clock_0"))


class ObservationSpec(NamedTuple):
    scale: PriceScale
    energy: float
    steps_per_day: int
    first_step: int
    has_market_price: bool


def observation_spec(c: Calibration) -> ObservationSpec:
    return ObservationSpec(c.prices, c.energy, c.steps_per_day, c.first_step, c.has_market_price)


@inline
def bounded(x: float) -> float:
    return clip(x, -BOUND, BOUND)


@inline
def observe_last_step(
    spec: ObservationSpec, n: int, load: float, curtailed: float, action: Row, leads: int, out: Row
) -> None:
    last = LastStep(
        last_load=bounded(load / (n * spec.energy)),
        last_curtailed=bounded(curtailed / (n * spec.energy)),
        last_price=clip(action[0], -1.0, 1.0),
        last_rise=clip(action[1], -1.0, 1.0) if leads > 1 else 0.0,
    )
    put(rows_of(row(out, _LAST), LastStep, 1), 0, last)


@noinline
@disjoint
def observe_totals(step: StepContext, pooled: Cells[Row], energy: float, out: Row) -> None:
    tables, state, n = step.tables, step.state, step.tables.n
    steps_left = max(tables.horizon - step.t, 1)
    most_budget = _MOST_BUDGET * energy * steps_left
    charge = charge_in_reach = battery = budget = to_half = to_one = to_two = 0.0
    for i in range(n):
        # Totals hide who holds the charge and the budget, so both are also capped by home size.
        j = min(step.t, tables.horizon - 1) * n + i
        size = abs(tables.cells.scale[j])
        budget_now = state.budget[i] * size / (size + abs(pooled.scale[j]))
        to_half += min(budget_now, 0.5 * size)
        to_one += min(budget_now, size)
        to_two += min(budget_now, 2.0 * size)
        charge += state.level[i]
        charge_in_reach += min(state.level[i], 2.0 * size)
        battery += tables.homes.capacity[i]
        budget += min(state.budget[i], most_budget)
    per_total = 1.0 / (n * energy)
    totals = Totals(
        charge=bounded(charge * per_total),
        charge_in_reach=bounded(charge_in_reach * per_total),
        battery=bounded(battery * per_total),
        budget=bounded(budget / tables.horizon * per_total),
        budget_per_step=bounded(budget / steps_left * per_total),
        paced_to_half=bounded(to_half * per_total),
        paced_to_one=bounded(to_one * per_total),
        paced_to_two=bounded(to_two * per_total),
    )
    put(rows_of(row(out, _TOTALS), Totals, 1), 0, totals)
    out[0] = step.t / tables.horizon


@inline
def usual_demands(step: StepContext, spec: ObservationSpec) -> Row:
    """A scratch row of what each home would use at the reference price."""
    wanted = step.scratch.excess
    for i in range(step.tables.n):
        wanted[i] = spec.scale.reference
    turn_into_demands(step, wanted, False)
    return wanted


@noinline
def observe_homes(step: StepContext, spec: ObservationSpec, out: Row) -> None:
    n, steps_left = step.tables.n, step.tables.horizon - step.t
    seen = rows_of(out, OfHome, n)
    for i in range(n):
        seen.charge[i] = bounded(step.state.level[i] / spec.energy)
        seen.budget_per_step[i] = bounded(step.state.budget[i] / (max(steps_left, 1) * spec.energy))
    if steps_left:
        wanted = usual_demands(step, spec)
        for i in range(n):
            seen.demand_now[i] = bounded(wanted[i] / spec.energy)


@noinline
@disjoint
def observe_signals(
    spec: ObservationSpec,
    n: int,
    t: int,
    horizon: int,
    signals: Row,
    windows: Row,
    gains: Row,
    out: Row,
) -> None:
    """The clock, and each signal now and as it is foreseen."""
    of_day = (spec.first_step + t) % spec.steps_per_day
    out[_CLOCK + of_day * CLOCK_SLOTS // spec.steps_per_day] = 1.0
    per_total = 1.0 / (n * spec.energy)
    for signal in range(_SIGNALS):
        if signal == MARKET_SIGNAL and not spec.has_market_price:
            continue
        first, now = (t * _SIGNALS + signal) * _COLUMNS, signals[signal * horizon + t]
        typical, gain = row(windows, first), row(gains, first)
        anomaly = clip((now - typical[0]) * gain[0], -LARGEST_ANOMALY, LARGEST_ANOMALY)
        for column in range(_COLUMNS):
            seen = typical[column] + gain[column] * anomaly if column else now
            # A price is shown as the action that would post it.
            shown = action_of(spec.scale, seen) if signal == MARKET_SIGNAL else seen * per_total
            out[1 + signal * _COLUMNS + column] = bounded(shown)
