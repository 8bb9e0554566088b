"""Problems shared by the tests: Table I, and seeded ones that include the degenerate corners."""

import numpy as np

from gridenv.model.problem import Problem
from gridenv.model.utility import IsoelasticUtility, LogUtility, QuadraticUtility

PAPER_SMALL = Problem(supply=[8, 7, 6, 5, 4], demand=range(1, 11), battery=10)
PAPER_LARGE = Problem(supply=range(10, 3, -1), demand=np.arange(1, 21) / 2, battery=10)
PROGRAMS = ("system", "spot", "cost")


def random_utility(rng, n, steps):
    def spread(low, high):
        return rng.uniform(low, high, [(), (n,), (1, steps), (n, steps)][rng.integers(4)])

    family = rng.integers(5)
    if family == 0:
        return LogUtility()
    if family == 1:
        return LogUtility(spread(0.3, 3), spread(0.3, 3))
    if family == 2:
        return QuadraticUtility(spread(0.5, 3), spread(0.2, 2))
    if family == 3:
        elasticity = rng.choice([0.2, 0.4, 1.0, 2.0], [(), (n,), (n, steps)][rng.integers(3)])
        return IsoelasticUtility(spread(0.5, 8), spread(0.3, 3), elasticity)
    choices = [LogUtility(2.0), QuadraticUtility(2.0, 0.5), IsoelasticUtility(4.0, 1.0, 0.4)]
    return [choices[k] for k in rng.integers(3, size=n)]


def random_problem(seed, program="system", real_homes=False, most_homes=8, most_steps=10):
    rng = np.random.default_rng([seed, PROGRAMS.index(program), real_homes])
    n, steps = int(rng.integers(1, most_homes + 1)), int(rng.integers(1, most_steps + 1))

    def with_zeros(high, shape):
        values = rng.uniform(0, high, shape)
        return values * (rng.random(shape) >= rng.choice([0, 0, 0.3, 0.6]))

    fields = {
        "supply": with_zeros(2 * n, steps),
        "demand": with_zeros(rng.choice([1, 4]) * steps, n),
        "battery": with_zeros(rng.choice([0.3, 5]), n),
        "storage_cost": rng.choice([0.02, 0.2, 1.0]),
        "utility": random_utility(rng, n, steps),
    }
    if program != "system":
        prices = rng.uniform(rng.choice([-0.4, 0.05]), 1.2, steps)
        prices *= np.where(rng.random(steps) < 0.1, 300, 1) ** (prices > 0)
        fields["spot_price" if program == "spot" else "unit_cost"] = prices
    if real_homes:
        options = {
            "charge_efficiency": rng.uniform(0.7, 1, n),
            "discharge_efficiency": rng.uniform(0.7, 1, n),
            "max_charge": with_zeros(2, n),
            "max_discharge": with_zeros(2, n),
            "initial_charge": fields["battery"] * rng.choice([0, 0.4, 1], n),
            "rooftop_solar": with_zeros(2, (n, steps)),
            "max_use": with_zeros(3, (n, steps)),
            "quadratic_cost": with_zeros(0.3, steps),
        }
        fields |= {name: value for name, value in options.items() if rng.random() < 0.6}
    return Problem(**fields)


def overload(problem, feeder, purchase):
    """[steps]: the energy past the feeder's limits, from the documented formula."""
    flow, hours = purchase[feeder.homes].sum(axis=0), problem.step_hours
    reverse = feeder.max_power if feeder.max_reverse_power is None else feeder.max_reverse_power
    return np.maximum(np.maximum(flow - feeder.max_power * hours, -flow - reverse * hours), 0)


def assert_feasible(problem, allocation, slack=1e-8):
    """Every constraint of the program, written out apart from the product's own checks."""
    x, y, z = allocation.consumption, allocation.storage, allocation.purchase
    assert x.shape == y.shape == z.shape == (problem.n_homes, problem.n_steps)
    assert min(x.min(), y.min()) >= 0
    assert (z >= (0 if problem.max_export is None else -problem.max_export[:, None] - slack)).all()
    assert (y <= problem.battery[:, None] + slack).all()
    assert (x.sum(axis=1) <= problem.demand + slack).all()
    if problem.max_use is not None:
        assert (x <= problem.max_use + slack).all()
    if problem.spot_price is None:
        assert (z.sum(axis=0) <= problem.supply + slack).all()
    if problem.export_price is None:
        assert (z.sum(axis=0) >= -slack).all()
    for feeder in problem.feeders:
        assert feeder.overload_price is not None or overload(problem, feeder, z).max() <= slack
    gain = np.diff(y, axis=1, prepend=problem.initial_charge[:, None])
    into, out = problem.charge_efficiency[:, None], problem.discharge_efficiency[:, None]
    flow = np.where(gain > 0, gain / into, gain * out)
    for limit, sign in ((problem.max_charge, 1), (problem.max_discharge, -1)):
        assert limit is None or (sign * flow <= limit[:, None] + slack).all()
    from_roof = x + flow - z
    for device, path in zip(problem.devices, getattr(allocation, "devices", ()), strict=True):
        device_cost(device, path, problem.step_hours, slack)
        np.add.at(from_roof, device.home, path.draw - path.give)
    rooftop = 0 if problem.rooftop_solar is None else problem.rooftop_solar
    assert (from_roof <= rooftop + slack).all(), "energy from nowhere"
    most_wasted = problem.battery[:, None] * (1 / into - out)  # one full cycle
    assert (from_roof >= -most_wasted - slack).all(), "energy vanished"


def device_cost(device, path, hours, slack=1e-8):
    """From the documented physics. It also checks that the path obeys them."""
    each = {name: np.reshape(value, (-1, 1)) for name, value in device.parameters().items()}
    level, draw, give = path
    assert min(draw.min(), give.min()) >= 0
    if device.kind == "fixed_use":
        missing = device.power * hours - draw
        assert missing.min() >= -slack and not give.any()
        return (each["worth"] * missing).sum()
    assert (draw <= each["max_power"] * hours + slack).all()
    wear = (each["wear"] * (draw**2 + give**2)).sum() / (2 * hours)
    if device.kind == "ev":
        t = np.arange(level.shape[1])
        assert not (draw + give)[(t < each["arrival"]) | (t >= each["departure"])].any()
        assert (give <= each["max_discharge_power"] * hours + slack).all()
        added = (each["efficiency"] * draw - give / each["efficiency"]).cumsum(axis=1)
        np.testing.assert_allclose(level, added, atol=10 * slack)
        assert ((-each["reserve"] <= level) & (level <= each["energy"])).all()
        return wear + device.shortfall_price @ (device.energy - level[:, -1])
    assert not give.any()
    keep = np.exp(-hours / (each["resistance"] * each["capacitance"]))
    before = np.hstack([each["initial"], level[:, :-1]])
    settled = device.outdoor + each["resistance"] * (device.cop * draw / hours + each["gains"])
    np.testing.assert_allclose(level, keep * before + (1 - keep) * settled, atol=10 * slack)
    setpoint = each["setpoint"] if device.setpoint.ndim == 1 else device.setpoint
    discomfort = hours * (each["discomfort"] * (level - setpoint) ** 2).sum() / 2
    return wear + discomfort - device.final_price @ (level[:, -1] - device.initial)
