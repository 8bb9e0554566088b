"""The Newton system A W Aᵀ, once each home's π is eliminated and only ρ, λ, φ and θ are left.

A home's block in ρ is a band: row t·K + k touches only the K rows on each side of it.
"""

from typing import Generic, NamedTuple

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.tables import T
from gridenv.oracles.interior.program import Program, Shape, Variables

# Chains that both trade freely with their home make a nearly singular pair. This much more on the
# diagonal outweighs the rounding that could make it indefinite.
_DIAGONAL_MARGIN = 2e-15


class System(NamedTuple, Generic[T]):
    """Entries of the symmetric matrix. p stands for the price of any zone that the home is in."""

    own: T  # ρ–ρ, without the terms of the levels' W [T + 1, K, n]
    band: T  # row d − 1 is ρ–ρ at distance d within a step, negated [K, T, K, n]
    to_grid: T  # ρ–p, negated [T, K, n]
    to_budget: T  # ρ–λ [T, K, n]
    cross: T  # λ–p [T, n]
    grid: T  # each home's part of p–p [T, n]
    budget: T  # λ–λ [n]
    home_inverse: T  # 1 / (π–π) [T, n]
    home_share: T  # −(π–ρ) / (π–π) [T, K, n]
    others: T  # scratch [n]


@inline
def system_lengths(shape: Shape) -> System[int]:
    cells = shape.steps * shape.n
    stores = shape.chains * cells
    return System(
        own=stores + shape.chains * shape.n,
        band=shape.chains * stores,
        to_grid=stores,
        to_budget=stores,
        cross=shape.flows * cells,
        grid=cells,
        budget=shape.n,
        home_inverse=shape.flows * cells,
        home_share=shape.flows * stores,
        others=shape.n,
    )


@inline
def outlet_weight(shape: Shape, w: Variables[Row], zone: int, t: int) -> float:
    """The part of a zone's diagonal entry that is not its homes'."""
    j = zone * shape.steps + t
    carried = w.feeder_flow[j] if zone < shape.feeders else w.generated[t]
    return carried + w.bought[j] + (w.sold[j] if shape.sells else 0.0)


@noinline
@disjoint
def assemble_ideal(shape: Shape, w: Variables[Row], damping: float, system: System[Row]) -> None:
    """Fill the system from the weights W, where π is ρ.

    `damping` on the diagonal stops the multipliers of a pinned home, such as one whose full
    battery has no outlet, from drifting without bound.
    """
    n = shape.n
    for j in range(shape.steps * n):
        system.own[j] = damping + w.use[j] + w.purchase[j] + (w.solar[j] if shape.rooftop else 0.0)
        system.to_grid[j] = system.grid[j] = w.purchase[j]
        system.to_budget[j] = w.use[j]
    for i in range(n):
        system.budget[i] = w.unspent[i]
    for t in range(shape.steps):
        for i in range(n):
            system.budget[i] += w.use[t * n + i]


@noinline
@disjoint
def assemble_with_flows(
    shape: Shape, program: Program[Row], w: Variables[Row], damping: float, system: System[Row]
) -> None:
    """Likewise where π has rows of its own, which this eliminates."""
    n, chains = shape.n, shape.chains
    margin = 1.0 + (_DIAGONAL_MARGIN if chains > 1 else 0.0)
    for i in range(n):
        system.budget[i] = w.unspent[i]
    for t in range(shape.steps):
        for chain in range(chains):
            for i in range(n):
                cell = t * n + i
                solar = w.solar[cell] if shape.rooftop else 0.0
                system.others[i] = damping + w.use[cell] + w.purchase[cell] + solar
            for other in range(chains):
                for i in range(n if other != chain else 0):
                    j = (t * chains + other) * n + i
                    system.others[i] += w.draw[j] + w.give[j]
            for i in range(n):
                cell, j = t * n + i, (t * chains + chain) * n + i
                gain, drain, draw, give = program.gain[j], program.drain[j], w.draw[j], w.give[j]
                inverse = 1.0 / (system.others[i] + draw + give)
                share = (gain * draw + drain * give) * inverse
                system.home_inverse[cell], system.home_share[j] = inverse, share
                system.to_grid[j] = w.purchase[cell] * share
                system.to_budget[j] = w.use[cell] * share
                # ρ–ρ less π's part, expanded so that nothing cancels.
                through = (gain * gain * draw + drain * drain * give) * system.others[i]
                wasted = draw * give * (drain - gain) * (drain - gain)
                system.own[j] = damping + margin * (through + wasted) * inverse
        for i in range(n):
            cell = t * n + i
            use, purchase, inverse = w.use[cell], w.purchase[cell], system.home_inverse[cell]
            system.cross[cell] = use * purchase * inverse
            system.grid[cell] = purchase - purchase * purchase * inverse
            system.budget[i] += use - use * use * inverse
    if chains > 1:
        _link_chains(shape, system)


@noinline
@disjoint
def _link_chains(shape: Shape, system: System[Row]) -> None:
    """Eliminating π joins each of a step's K rows to the others."""
    n, chains = shape.n, shape.chains
    for distance in range(1, chains):
        band = row(system.band, (distance - 1) * shape.steps * chains * n)
        for t in range(shape.steps):
            for chain in range(chains):
                first = (t * chains + chain) * n
                if chain + distance < chains:
                    for i in range(n):
                        shares = (
                            system.home_share[first + i]
                            * system.home_share[first + distance * n + i]
                        )
                        band[first + i] = shares / system.home_inverse[t * n + i]
                else:
                    for i in range(n):
                        band[first + i] = 0.0
