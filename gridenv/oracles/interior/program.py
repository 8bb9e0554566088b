"""Where each variable and multiplier lives in the flat vectors."""

from typing import Generic, NamedTuple

from gridenv.arrays import Integers
from gridenv.compiled.alignment import padded
from gridenv.compiled.jit import inline
from gridenv.compiled.layout import divide, total
from gridenv.compiled.rows import IntegerRow, Row
from gridenv.model.tables import T

BY_HOME, BY_STEP, IN_A_BAND = range(3)


class Shape(NamedTuple):
    """The program's size, and which parts it has."""

    n: int
    steps: int
    chains: int  # K
    batteries: bool  # they are the first chain. Without them, devices start there
    family: float  # the exponent that every utility has, or MIXED
    rooftop: bool
    flows: bool  # draws and gives are variables; without them the batteries are ideal
    capped: bool  # use has an upper bound
    sells: bool  # the provider or some home can
    coupled: bool  # False when homes take their prices as given, and there is no grid row
    budgeted: bool  # some home is
    feeders: int  # F
    order: int  # in which the Newton system is solved


class Variables(NamedTuple, Generic[T]):
    """Blocks of v. Those with an upper bound come first; an absent block is empty."""

    generated: T  # [T]
    sold: T  # [F + 1, T]
    feeder_flow: T  # [F, T]
    level: T  # [T, K, n]
    solar: T  # [T, n]
    draw: T  # [T, K, n]
    give: T  # [T, K, n]
    use: T  # [T, n]
    purchase: T  # [T, n]
    unspent: T  # [n]
    bought: T  # [F + 1, T]


class Multipliers(NamedTuple, Generic[T]):
    """Blocks of a vector with one entry for each constraint."""

    home: T  # π [T, n]
    store: T  # ρ [T + 1, K, n]; a level is worth 0 after the horizon
    budget: T  # λ [n]
    grid: T  # φ [F, T], then θ [T]


class Program(NamedTuple, Generic[T]):
    """The program's numbers. F(v) is linear·v + quadratic·v²/2 in every block but use."""

    lower: T  # these four have an entry for each variable
    width: T  # upper bound − lower bound
    linear: T
    quadratic: T
    right_side: T  # b
    use_charge: T  # [T, n]
    keep: T  # [T + 1, K, n]
    gain: T  # [T, K, n]
    drain: T  # [T, K, n]


class Zones(NamedTuple):
    """Homes are sorted by zone. Zone z is behind feeder z, and zone F is the whole grid."""

    first: IntegerRow  # the first home in it, or in a zone inside it
    own: IntegerRow  # the first that is in no zone inside it
    stop: IntegerRow  # the home after its last
    parent: IntegerRow


class Structure(NamedTuple):
    """A `Shape`, and the index arrays and sizes that follow from it."""

    shape: Shape
    zones: Integers  # [Zones fields, F + 1]
    chain_of: Integers  # [slot, n], among the devices' chains
    profile: Integers  # the skyline's `first` and `origin` rows
    border_profile: Integers
    matrix_size: int
    border_size: int
    workspace_size: int
    seconds: float  # roughly, of an iteration


@inline
def variable_lengths(shape: Shape) -> Variables[int]:
    cells, zone_steps = shape.steps * shape.n, (shape.feeders + 1) * shape.steps
    return Variables(
        generated=shape.coupled * shape.steps,
        sold=shape.sells * zone_steps,
        feeder_flow=shape.feeders * shape.steps,
        level=shape.chains * cells,
        solar=shape.rooftop * cells,
        draw=shape.flows * shape.chains * cells,
        give=shape.flows * shape.chains * cells,
        use=cells,
        purchase=cells,
        unspent=shape.n,
        bought=shape.coupled * zone_steps,
    )


@inline
def multiplier_lengths(shape: Shape) -> Multipliers[int]:
    return Multipliers(
        home=shape.flows * shape.steps * shape.n,
        store=(shape.steps + 1) * shape.chains * shape.n,
        budget=shape.n,
        grid=(shape.feeders + 1) * shape.steps,
    )


@inline
def program_lengths(shape: Shape) -> Program[int]:
    count, stores = padded(variable_count(shape)), shape.steps * shape.chains * shape.n
    return Program(
        lower=count,
        width=count,
        linear=count,
        quadratic=count,
        right_side=multiplier_count(shape),
        use_charge=shape.steps * shape.n,
        keep=stores + shape.chains * shape.n,
        gain=shape.flows * stores,
        drain=shape.flows * stores,
    )


@inline
def variable_count(shape: Shape) -> int:
    return total(variable_lengths(shape))


@inline
def boxed_count(shape: Shape) -> int:
    """How many variables have an upper bound."""
    lengths = variable_lengths(shape)
    unboxed = lengths.purchase + lengths.unspent + lengths.bought
    return total(lengths) - unboxed - (0 if shape.capped else lengths.use)


@inline
def multiplier_count(shape: Shape) -> int:
    return total(multiplier_lengths(shape))


@inline
def store_index(shape: Shape, t: int, device_chain: int, i: int) -> int:
    """The place of a device's store in a block [T, K, n]."""
    return (t * shape.chains + shape.batteries + device_chain) * shape.n + i


@inline
def variables_of(vector: Row, shape: Shape) -> Variables[Row]:
    blocks: Variables[Row] = divide(vector, variable_lengths(shape))
    return blocks


@inline
def multipliers_of(vector: Row, shape: Shape) -> Multipliers[Row]:
    blocks: Multipliers[Row] = divide(vector, multiplier_lengths(shape))
    home = blocks.home if shape.flows else blocks.store
    return Multipliers(home=home, store=blocks.store, budget=blocks.budget, grid=blocks.grid)
