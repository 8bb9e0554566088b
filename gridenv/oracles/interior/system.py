"""The Newton system A W Aᵀ, once each home's π is eliminated and only ρ, λ and θ are left."""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, noinline
from gridenv.compiled.rows import Row
from gridenv.model.tables import Homes
from gridenv.oracles.interior.program import Prices, Shape, Variables


class System(NamedTuple):
    """Entries of the symmetric matrix. Each is [T, n] unless it says otherwise."""

    own: Row  # ρ–ρ is own(t) + link(t) + link(t−1)
    link: Row  # ρ(t)–ρ(t+1), negated
    to_grid: Row  # ρ–θ, negated
    to_budget: Row  # ρ–λ
    cross: Row  # λ–θ; only with lossy batteries
    budget: Row  # λ–λ [n]
    grid: Row  # θ–θ [T]
    home_inverse: Row  # 1 / (π–π); only with lossy batteries
    home_share: Row  # −(π–ρ) / (π–π); only with lossy batteries


@noinline
@disjoint
def assemble(shape: Shape, homes: Homes, w: Variables, leak: float, system: System) -> None:
    """Fill the system from the weights W. `link` is the storage block of W itself.

    `leak` on the diagonal stops the multipliers of a pinned home, such as one whose full battery
    has no outlet, from drifting without bound.
    """
    n = shape.n
    for i in range(n):
        system.budget[i] = w.unspent[i]
    for t in range(shape.steps):
        grid = 0.0
        for i in range(n):
            j = t * n + i
            use, purchase = w.use[j], w.purchase[j]
            own = leak + use + purchase + (w.solar[j] if shape.rooftop else 0.0)
            to_grid, to_budget = purchase, use
            if shape.lossy:
                into, out = homes.charge_efficiency[i], 1.0 / homes.discharge_efficiency[i]
                charge, discharge = w.charge[j], w.discharge[j]
                inverse = 1.0 / (own + charge + discharge)
                share = (into * charge + out * discharge) * inverse
                system.home_inverse[j], system.home_share[j] = inverse, share
                system.cross[j] = use * purchase * inverse
                to_grid, to_budget = purchase * share, use * share
                # ρ–ρ less π's part, expanded so that nothing cancels.
                through = (into * into * charge + out * out * discharge) * own
                own = leak + (through + charge * discharge * (out - into) ** 2) * inverse
                use, purchase = use - use * use * inverse, purchase - purchase * purchase * inverse
            system.own[j], system.to_grid[j], system.to_budget[j] = own, to_grid, to_budget
            system.budget[i] += use
            grid += purchase
        if shape.coupled:
            system.grid[t] = grid + w.generated[t] + (w.bought[t] if shape.market else 0.0)


@noinline
def eliminate_homes(shape: Shape, w: Variables, system: System, right: Prices) -> None:
    """Move the home rows' right side onto the rows that are left."""
    for t in range(shape.steps):
        for i in range(shape.n):
            j = t * shape.n + i
            alone = right.home[j] * system.home_inverse[j]
            right.battery[j] += system.home_share[j] * right.home[j]
            right.budget[i] -= w.use[j] * alone
            if shape.coupled:
                right.grid[t] += w.purchase[j] * alone


@noinline
def recover_homes(shape: Shape, w: Variables, system: System, step: Prices) -> None:
    """Back-substitute Δπ."""
    for t in range(shape.steps):
        for i in range(shape.n):
            j = t * shape.n + i
            own = step.home[j] - w.use[j] * step.budget[i] + w.purchase[j] * step.grid[t]
            step.home[j] = own * system.home_inverse[j] + system.home_share[j] * step.battery[j]
