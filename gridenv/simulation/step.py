"""The kernel: one step of a batch of episodes. Every env view comes here."""

from typing import Generic, NamedTuple

from gridenv.arrays import Booleans, Floats, Floats32, Integers
from gridenv.compiled.alignment import aligned, padded, padded_size
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import inline, owning_kernel
from gridenv.compiled.layout import positions, put, rows_of
from gridenv.compiled.rows import Row, row
from gridenv.compiled.waiting import large
from gridenv.homes.accounts import bill_in_kernel
from gridenv.homes.budget import price_budgets_by_search, price_budgets_in_closed_form
from gridenv.homes.context import (
    REACTIVE,
    DeviceContext,
    StepContext,
    Tariffs,
    device_context,
    fill_prices,
    has_devices,
    scratch_size,
    step_context,
    zone_flows_in,
)
from gridenv.homes.device_exchange import (
    begin_devices,
    commit_devices,
    request_for_devices,
    settle_with_devices,
)
from gridenv.homes.device_offers import offer_devices
from gridenv.homes.exchange import begin, commit, request_all, settle_all, total_benefit
from gridenv.model.feeder import overload_cost
from gridenv.model.provider import supply_cost
from gridenv.model.rationing import ration
from gridenv.model.store import ENTRY_FIELDS
from gridenv.model.tables import Cells, T, TableRows
from gridenv.simulation.action_map import decode, decode_zones
from gridenv.simulation.episode_rows import devices_in, entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.locality import (
    prefetch_entry,
    prefetch_expected,
    prefetch_step,
    with_entries_in,
)
from gridenv.simulation.observation.assembly import observe
from gridenv.simulation.observation.names import OfFeeder, Places
from gridenv.simulation.observation.summary import ObservationSpec, observe_last_step

BEGIN, PREVIEW, COMMIT = range(3)


class Outcome(NamedTuple, Generic[T]):
    reward: T
    welfare: T
    price: T  # the common one, without any feeder's offset
    load: T
    curtailed: T
    revenue: T
    cost: T
    supply: T


OUTCOME: Outcome[int] = positions(Outcome)


class Rules(NamedTuple):
    shortage_penalty: float
    kind: int  # how homes decide
    device_kind: int  # and how they decide for their devices
    basic: bool
    leads: int
    zonal: bool


class Progress(NamedTuple):
    """Where each episode stands."""

    clocks: Integers  # [B]: the next step
    places: Integers  # [B]: its place in `Episodes`
    states: Floats  # [B, State fields, n]
    store_levels: Floats  # [B, slot, n]


class Responses(NamedTuple):
    """What the homes did in a step."""

    homes: Floats  # [B, Response fields, n]
    paths: Floats  # [B, slot, StorePath fields, n]


class Setup(NamedTuple):
    progress: Progress
    responses: Responses
    rules: Rules
    spec: ObservationSpec
    places: Places
    gains: Floats  # the forecaster's
    varying: Booleans  # see `find_varying`


def memory_size(n: int, feeders: int, slots: int, leads: int) -> int:
    """Of `advance`'s scratch: each zone's tariff and observation, the entries, then the homes'."""
    by_zone = padded_size((leads + len(OfFeeder._fields)) * (feeders + 1))
    return by_zone + slots * ENTRY_FIELDS * n + scratch_size(n, feeders, slots)


_OF_FEEDER, _OUTCOMES = len(OfFeeder._fields), len(Outcome._fields)


@large("the env's step")
@owning_kernel
def advance(
    handle: Handle[Setup, Episodes],
    actions: Floats,
    outcomes: Floats,
    observations: Floats32,
    memory: Floats,
    mode: int,
    start: int,
    stop: int,
) -> None:
    """Serve episodes start to stop, and fill their `outcomes` and `observations`.

    BEGIN starts those whose clock is at −1. PREVIEW writes the response to the actions, and COMMIT
    also moves on; both give zeros for finished episodes.
    """
    _serve(handle.fixed, handle.swapped, actions, outcomes, observations, memory, mode, start, stop)


@inline
def _serve(
    setup: Setup,
    episodes: Episodes,
    actions: Floats,
    outcomes: Floats,
    observations: Floats32,
    memory: Floats,
    mode: int,
    start: int,
    stop: int,
) -> None:
    """Apart from `advance`, so that its loop counts no references."""
    progress, responses, rules, spec, places, gains, varying = setup
    _, _, horizon, n = episodes.cells.shape
    feeders = episodes.feeders.shape[2]
    prices = aligned(memory)
    sums = row(prices, rules.leads * (feeders + 1))
    entries = row(prices, padded((rules.leads + _OF_FEEDER) * (feeders + 1)))
    scratch, is_first = row(entries, len(varying) * n), True
    for e in range(start, stop):
        t, seen, results = progress.clocks[e], entry_of(observations, e), entry_of(outcomes, e)
        for j in range(observations.shape[1]):
            seen[j] = 0.0
        for j in range(_OUTCOMES):
            results[j] = 0.0
        if t == horizon or (t < 0) != (mode == BEGIN):
            continue
        # The next episode is loaded in three parts, since only so many loads can be under way.
        if e + 1 < stop:
            prefetch_step(episodes, progress.places[e + 1], max(t, 0), varying)
        k = progress.places[e]
        stores = devices_in(episodes.devices, k)
        stores = with_entries_in(entries, stores, varying, is_first, stop - start == 1)
        is_first = False
        tables = tables_in(episodes, k)
        state, response = entry_of(progress.states, e), entry_of(responses.homes, e)
        levels, paths = entry_of(progress.store_levels, e), entry_of(responses.paths, e)
        step = step_context(tables, t, state, response, scratch)
        devices = device_context(stores, feeders, levels, paths, scratch)
        if mode == BEGIN:
            begin(step)
            begin_devices(devices)
        else:
            action = entry_of(actions, e)
            tariffs = post(tables, spec, rules, action, prices)
            expected = rows_of(entry_of(episodes.expected, k), Cells, horizon * n)
            pooled = rows_of(entry_of(episodes.pooled, k), Cells, horizon * n)
            request(step, devices, tariffs, expected, pooled, rules)
            if e + 1 < stop:
                for array in (progress.states, progress.store_levels, responses.homes):
                    prefetch_entry(array, e + 1)
                prefetch_entry(responses.paths, e + 1)
                prefetch_entry(observations, e + 1)
            outcome = _deliver(step, devices, tariffs, scratch, rules)
            put(rows_of(results, Outcome, 1), 0, outcome)
            if mode == PREVIEW:
                continue
            if e + 1 < stop:
                prefetch_expected(episodes.devices, progress.places[e + 1], t)
            commit(step)
            commit_devices(devices)
            observe_last_step(spec, n, outcome.load, outcome.curtailed, action, rules.leads, seen)
        progress.clocks[e] = t + 1
        step = StepContext(tables, t + 1, step.state, step.response, step.scratch)
        observe(step, devices, episodes, k, spec, places, row(gains, 0), sums, seen)


@inline
def post(
    tables: TableRows, spec: ObservationSpec, rules: Rules, action: Row, prices: Row
) -> Tariffs:
    zones = tables.feeder_count if rules.zonal else 0
    decode(spec.scale, action, rules.leads, row(prices, zones * rules.leads))
    if zones:
        decode_zones(spec.scale, action, rules.leads, tables.feeders, zones, prices)
    return Tariffs(prices, rules.leads, rules.zonal)


@inline
def request(
    step: StepContext,
    devices: DeviceContext | None,
    tariffs: Tariffs,
    expected: Cells[Row],
    pooled: Cells[Row],
    rules: Rules,
) -> None:
    n, zones, scratch = step.tables.n, step.tables.homes.zone, step.scratch
    later_steps = step.tables.horizon - 1 - step.t
    fill_prices(tariffs, 0, zones, n, step.response.price)
    if rules.kind == REACTIVE and later_steps:
        fill_prices(tariffs, 1, zones, n, scratch.next_price)
    else:
        for i in range(n):
            scratch.next_price[i] = scratch.budget_price[i] = 0.0
    if rules.kind == REACTIVE:
        last = max(min(tariffs.leads - 1, later_steps), 1)
        if rules.basic and last == 1:
            price_budgets_in_closed_form(step, pooled)
        else:
            price_budgets_by_search(step, expected, pooled, tariffs, last, rules.basic)
    if not rules.basic or rules.kind != REACTIVE:
        offer_devices(step, devices, tariffs, rules.device_kind)
        request_for_devices(step, devices)
    request_all(step, rules.kind, rules.basic)


@inline
def _deliver(
    step: StepContext, devices: DeviceContext | None, tariffs: Tariffs, scratch: Row, rules: Rules
) -> Outcome[float]:
    tables, response, grid = step.tables, step.response, step.tables.feeder_count
    zones = zone_flows_in(scratch, tables)
    curtailed = ration(tables, step.t, response.requested, response.purchase, zones)
    if not has_devices(devices):
        settle_all(step, rules.kind, rules.basic)
    device_cost = settle_with_devices(step, devices, rules.kind, rules.device_kind)
    load, price = zones.flow[grid], tariffs.prices[grid * tariffs.leads if tariffs.zonal else 0]
    cost, revenue = supply_cost(tables.steps, step.t, load), 0.0
    for i in range(tables.n):
        revenue += bill_in_kernel(response.price[i], response.purchase[i])
    welfare = total_benefit(step, rules.basic) - device_cost - cost
    welfare -= overload_cost(tables, step.t, zones.flow)
    return Outcome(
        reward=welfare - rules.shortage_penalty * curtailed,
        welfare=welfare,
        price=price,
        load=load,
        curtailed=curtailed,
        revenue=revenue,
        cost=cost,
        supply=tables.steps.supply[step.t],
    )
