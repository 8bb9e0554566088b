"""One episode at one step, as the homes' functions see it. Every row has an entry for each home."""

from typing import Generic, NamedTuple

from gridenv.compiled.alignment import padded, padded_size
from gridenv.compiled.jit import inline
from gridenv.compiled.layout import positions, rows_of
from gridenv.compiled.rows import Row, row
from gridenv.homes.offer import KINKS, Offer
from gridenv.model.rationing import ZONE_FIELDS, ZoneFlows
from gridenv.model.store import PATH_FIELDS, DeviceRows, StorePath
from gridenv.model.tables import T, TableRows

# How homes decide. PLANNED homes come with their `Response` and their devices' paths filled in.
REACTIVE, MYOPIC, PLANNED = range(3)


class State(NamedTuple, Generic[T]):
    level: T  # y, the battery's
    budget: T  # what is left of D


class Response(NamedTuple, Generic[T]):
    """The first three are what a home wants, until the step is settled."""

    use: T  # x
    level: T  # y′
    flow: T  # into the battery
    requested: T
    purchase: T  # z
    price: T  # that this home pays


class Scratch(NamedTuple, Generic[T]):
    next_price: T
    later_price: T  # whichever one a rule is looking at
    budget_price: T  # λ
    waste: T  # what a plan loses by drawing and giving in one step
    device_flow: T
    device_waste: T
    low: T  # these four are the search for λ
    high: T
    excess: T
    slope: T


class Outlook(NamedTuple, Generic[T]):
    """What one slot's stores expect of the steps after this one."""

    worth: T  # of one more unit of level, at the target
    curvature: T  # how fast that worth falls as the level rises
    kept: T  # the share of the level that lasts to the deadline
    drift: T  # what the level gains by then with no draw
    most_rise: T  # and what it gains beyond that at full power


class Split(NamedTuple, Generic[T]):
    """The search for π in a home with devices. See `device_split`."""

    energy: T  # that the home has for its use and its stores
    low_price: T  # these two are the bracket
    high_price: T
    most_flow: T  # of all its stores, at the low price
    least_flow: T
    whole_span: T  # from their least flow at any price to their most
    trial: T  # a price, and then what the home wants at that price
    use: T
    flow: T
    moved_end: T  # by the last trial: −1 for the low one, 1 for the high one, or 0
    share: T  # of the way from each store's flow at the low price to that at the high one


class SplitFlows(NamedTuple, Generic[T]):
    """Of one slot's stores, at the prices in `Split`."""

    at_trial: T
    at_low: T
    at_high: T


STATE: State[int] = positions(State)
RESPONSE: Response[int] = positions(Response)
_SCRATCH_FIELDS, _OUTLOOK_FIELDS, _SPLIT_FIELDS, _FLOW_FIELDS, _OFFER_FIELDS = (
    len(layout._fields) for layout in (Scratch, Outlook, Split, SplitFlows, Offer)
)


class StepContext(NamedTuple):
    tables: TableRows
    t: int
    state: State[Row]
    response: Response[Row]
    scratch: Scratch[Row]


class DeviceContext(NamedTuple):
    tables: DeviceRows
    levels: Row  # [slot, n], before the step
    paths: Row  # [slot, StorePath fields, n]
    outlook: Outlook[Row]
    split: Split[Row]
    kinks: Row  # [KINKS, n], of one slot's offers
    offers: Row  # [slot + 1, Offer fields, n]; the battery's come last
    split_flows: Row  # [slot + 1, SplitFlows fields, n]; likewise


class Tariffs(NamedTuple):
    """The prices now and at each lead. The last lead's stands for the rest of the horizon."""

    prices: Row  # [F + 1, leads] by zone, or [leads] for all homes
    leads: int
    zonal: bool


def scratch_size(n: int, feeders: int, slots: int) -> int:
    """The memory that the three functions below share out."""
    by_slot = (slots + 1) * (_OFFER_FIELDS + _FLOW_FIELDS)
    for_devices = _OUTLOOK_FIELDS + _SPLIT_FIELDS + KINKS + by_slot
    rows = _SCRATCH_FIELDS + (for_devices if slots else 0)
    return padded_size(ZONE_FIELDS * (feeders + 1)) + rows * n


@inline
def zone_flows_in(memory: Row, tables: TableRows) -> ZoneFlows[Row]:
    flows: ZoneFlows[Row] = rows_of(memory, ZoneFlows, tables.feeder_count + 1)
    return flows


@inline
def _after_zones(memory: Row, feeders: int) -> Row:
    return row(memory, padded(ZONE_FIELDS * (feeders + 1)))


@inline
def step_context(tables: TableRows, t: int, state: Row, response: Row, memory: Row) -> StepContext:
    n, scratch = tables.n, _after_zones(memory, tables.feeder_count)
    return StepContext(
        tables=tables,
        t=t,
        state=rows_of(state, State, n),
        response=rows_of(response, Response, n),
        scratch=rows_of(scratch, Scratch, n),
    )


@inline
def device_context(
    devices: DeviceRows | None, feeders: int, levels: Row, paths: Row, memory: Row
) -> DeviceContext | None:
    """None where there are no devices, which leaves their code out of a kernel."""
    if devices is None:
        return None
    n = devices.n
    free = row(_after_zones(memory, feeders), _SCRATCH_FIELDS * n)
    outlook, split = rows_of(free, Outlook, n), rows_of(row(free, _OUTLOOK_FIELDS * n), Split, n)
    kinks = row(free, (_OUTLOOK_FIELDS + _SPLIT_FIELDS) * n)
    offers = row(kinks, KINKS * n)
    flows = row(offers, (devices.slots + 1) * _OFFER_FIELDS * n)
    return DeviceContext(devices, levels, paths, outlook, split, kinks, offers, flows)


@inline
def has_devices(devices: DeviceContext | None) -> bool:
    return devices is not None


@inline
def paths_in(devices: DeviceContext, slot: int) -> StorePath[Row]:
    n = devices.tables.n
    paths: StorePath[Row] = rows_of(row(devices.paths, slot * PATH_FIELDS * n), StorePath, n)
    return paths


@inline
def offers_in(devices: DeviceContext, slot: int) -> Offer[Row]:
    n = devices.tables.n
    offers: Offer[Row] = rows_of(row(devices.offers, slot * _OFFER_FIELDS * n), Offer, n)
    return offers


@inline
def split_flows_in(devices: DeviceContext, slot: int) -> SplitFlows[Row]:
    n = devices.tables.n
    first = row(devices.split_flows, slot * _FLOW_FIELDS * n)
    flows: SplitFlows[Row] = rows_of(first, SplitFlows, n)
    return flows


@inline
def tariff_of(tariffs: Tariffs, zone: float) -> Row:
    return row(tariffs.prices, int(zone) * tariffs.leads if tariffs.zonal else 0)


@inline
def fill_prices(tariffs: Tariffs, lead: int, zones: Row, n: int, into: Row) -> None:
    """Each home's price, that many steps from now."""
    lead = min(lead, tariffs.leads - 1)
    if tariffs.zonal:
        for i in range(n):
            into[i] = tariffs.prices[int(zones[i]) * tariffs.leads + lead]
    else:
        for i in range(n):
            into[i] = tariffs.prices[lead]
