"""One reactive home's first step, solved by hand.

V(x) = 2·log(1 + x), so at the price p it uses 2/p − 1. Its battery stores 0.8 of what it takes and
gives 0.9 of what it holds, at the cost 0.1·y²/2. With the next price q, a stored unit is worth
0.9·q − 0.1·y. It costs p/0.8 to add, and saves 0.9·p when taken out.
"""

import numpy as np
import pytest

from gridenv import IsoelasticUtility, LogUtility, Problem
from tests.playing import make, replay

HOME = {"supply": [100, 100], "max_use": 10, "utility": LogUtility(2)}
BATTERY = {
    "battery": 10,
    "storage_cost": 0.1,
    "charge_efficiency": 0.8,
    "discharge_efficiency": 0.9,
}


def root(*coefficients):
    return np.roots(coefficients).max()


# 0.9 · 2/(1 + x) = 0.45 − 0.1·(8 − x/0.9)
FROM_STORE = root(1, -2.15, -19.35)
# 2/(1 + x) = 0.8·(0.9 − 0.1 · 0.8·(energy − x)), for an energy of 3 and of 8
OF_THREE = root(0.064, 0.592, -1.472)
OF_EIGHT = root(0.064, 0.272, -1.792)

# The fields, the prices, and then use, charge and purchase.
CASES = {
    "charges for a rise": (BATTERY, [0.5, 1], (3, 2.75, 3 + 2.75 / 0.8)),
    "a rise does not pay the losses": (BATTERY, [0.5, 0.65], (3, 0, 3)),
    "holds what it would not buy": (BATTERY | {"initial_charge": 1}, [0.5, 0.65], (3, 1, 3)),
    "gives a part": (BATTERY | {"initial_charge": 2}, [0.5, 0.65], (3, 1.35, 3 - 0.9 * 0.65)),
    "fills the battery": (BATTERY | {"battery": 2}, [0.5, 1], (3, 2, 3 + 2 / 0.8)),
    "charges at its limit": (BATTERY | {"max_charge": 1}, [0.5, 1], (3, 0.8, 4)),
    "gives at its limit": (
        BATTERY | {"initial_charge": 2, "max_discharge": 0.45},
        [0.5, 0.5],
        (3, 1.5, 2.55),
    ),
    "cannot sell": (
        BATTERY | {"initial_charge": 8},
        [1, 0.5],
        (FROM_STORE, 8 - FROM_STORE / 0.9, 0),
    ),
    "splits a short delivery": (
        BATTERY | {"supply": [3, 100]},
        [0.5, 1],
        (OF_THREE, 0.8 * (3 - OF_THREE), 3),
    ),
    "uses its roof first": ({"rooftop_solar": 1}, [0.5, 0.5], (3, 0, 2)),
    "uses a surplus": ({"rooftop_solar": 5}, [0.5, 0.5], (5, 0, 0)),
    "spills what it cannot use": ({"rooftop_solar": 12}, [0.5, 0.5], (10, 0, 0)),
    "spills when paid to buy": ({"rooftop_solar": 4}, [-0.02, -0.02], (10, 0, 10)),
    "adds its roof to a short delivery": (
        {"rooftop_solar": 1, "supply": [1, 100]},
        [0.5, 0.5],
        (2, 0, 1),
    ),
    "charges from roof and grid": (
        BATTERY | {"rooftop_solar": 5},
        [0.5, 1],
        (3, 2.75, 3 + 2.75 / 0.8 - 5),
    ),
    "splits a surplus": (
        BATTERY | {"rooftop_solar": 8},
        [0.5, 1],
        (OF_EIGHT, 0.8 * (8 - OF_EIGHT), 0),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_step(case):
    fields, prices, (use, charge, purchase) = CASES[case]
    played = replay(make(Problem(**HOME | fields)), prices)
    found = played.consumption[0, 0], played.storage[0, 0], played.purchase[0, 0]
    assert found == pytest.approx((use, charge, purchase), abs=2e-5)
    assert played.welfare[0] == pytest.approx(2 * np.log1p(use) - 0.05 * charge**2, abs=2e-5)


def first_use(lookahead, **fields):
    """Over three steps at the price 0.25, with V = w·log(1 + x) and w = 2, 4 and 1."""
    fields = {"supply": [100] * 3, "utility": LogUtility([[2, 4, 1]])} | fields
    return replay(make(Problem(**fields), lookahead=lookahead), [0.25] * 3).consumption[0, 0]


@pytest.mark.parametrize("lookahead", [0, 1, "full"])
def test_pooling_is_exact_while_every_later_step_responds(lookahead):
    # x = w/μ − 1 adds up to the budget at μ = 7/9.
    assert first_use(lookahead, demand=6) == pytest.approx(11 / 7, abs=1e-5)
    # x = √(w/μ) − 1, with w = 4, 16 and 1, adds up to it at √μ = 7/9.
    isoelastic = IsoelasticUtility([[4, 16, 1]], 1, 0.5)
    assert first_use(lookahead, demand=6, utility=isoelastic) == pytest.approx(11 / 7, abs=1e-5)


@pytest.mark.parametrize(
    ("fields", "exact", "pooled"),
    [
        # Priced out of the last step: 6/μ − 2 = 2. The pool counts a negative use: 7/μ − 3 = 2.
        ({"demand": 2}, 1 / 3, 3 / 7),
        # Capped in the second: 3/μ − 2 + 1 = 6. The pool has only the caps' sum: 7/μ − 3 = 6.
        ({"demand": 6, "max_use": [[10, 1, 10]]}, 11 / 3, 11 / 7),
    ],
)
def test_the_error_of_pooling_under_a_short_outlook(fields, exact, pooled):
    assert first_use("full", **fields) == pytest.approx(exact, abs=1e-5)
    assert first_use(1, **fields) == pytest.approx(pooled, abs=1e-5)
    assert first_use(0, **fields) == pytest.approx(pooled, abs=1e-5)
