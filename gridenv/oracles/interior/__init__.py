"""The structured primal-dual interior-point method. docs/oracle.md describes it.

The program, in the form  minimise F(v)  subject to  A v = b  and bounds on v:

    home    π   use + Σ (draw − give) − purchase − solar = 0
    store   ρ   level(t) − keep·level(t−1) − gain·draw + drain·give = drift
    budget  λ   Σₜ use + unspent = D
    feeder  φ   Σ purchase of its homes − feeder flow − bought + sold = 0
    grid    θ   Σ purchase − generated − bought + sold = 0

Only the provider really buys and sells, and only if it has those prices. On a feeder with an
overload price they are its overload, and cost that price. Elsewhere they cost a penalty above any
price that the optimum needs, so they end at zero. They keep the interior of the feasible set from
being empty, and so the multipliers bounded, where a limit or the supply is zero.

A home's stores lie in K chains through time. The battery is the first, if any home has one, and
stays of cars that do not overlap share one. If every home has only an ideal battery, the first two
rows are one, use + level(t) − level(t−1) − purchase − solar = 0, and π = ρ.
"""
