"""The reactive rule for a store with a deadline, such as a car: fill it in the cheapest steps.

With μ for the worth of a unit drawn, a step at the price p draws (μ − p)/wear and gives
(p − μ·drain/gain)/wear, each within its limits. μ is set so that these add up to what is missing.
Later steps count with this step's gain and wear, and the level's bounds hold only in this one.
"""

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.rows import Row
from gridenv.homes.context import Outlook
from gridenv.homes.needs import missing_at_deadline, urgent_flow
from gridenv.homes.offer import Offer, offer_around, with_urgent
from gridenv.model.curve import clip
from gridenv.model.store import LEAST_CURVATURE, Stay, StoreStep, flow_range
from gridenv.model.tables import UNLIMITED

_LEAST_WEAR = 1e-7  # of the price at full power: steps that cost the same then share evenly


@inline
def deadline_offer(
    store: StoreStep[float], stay: Stay[float], outlook: Outlook[float], idle: float, price: float
) -> Offer[float]:
    """For a level whose worth is zero. Its lines' prices are then set from `worth_of_level`."""
    firm_price = max(store.gain * stay.due_price, price)
    power = max(max(store.max_draw, store.max_give), LEAST_CURVATURE)
    least_wear = _LEAST_WEAR * (abs(firm_price) + abs(price)) / power + LEAST_CURVATURE
    wear = max(store.wear, least_wear)
    least, most = flow_range(store, idle)
    urgent = clip(urgent_flow(store, stay, outlook, idle), least, most)
    return with_urgent(offer_around(0.0, 0.0, wear, least, most), urgent, firm_price)


@noinline
def worth_of_level(
    store: StoreStep[float],
    stay: Stay[float],
    outlook: Outlook[float],
    idle: float,
    wear: float,
    steps: int,
    tariff: Row,
    leads: int,
) -> float:
    """μ/gain, by Newton's method inside a bracket.

    The deadline is so many `steps` away, and the tariff's last price lasts until then.
    """
    later_draw = outlook.most_rise / (store.gain * max(steps - 1, 1))
    missing = missing_at_deadline(stay, outlook, idle) / store.gain
    prices, loss = min(leads, steps), store.drain / store.gain
    low, high, total = UNLIMITED, -UNLIMITED, 0.0
    for lead in range(prices):
        gives_all = (tariff[lead] - wear * store.max_give) / loss
        low = min(low, min(tariff[lead], gives_all))
        high = max(high, max(tariff[lead], tariff[lead] / loss))
        total += tariff[lead]
    high += wear * max(store.max_draw, later_draw)
    total += (steps - prices) * tariff[prices - 1]
    worth = clip((total + wear * missing) / steps, low, high)  # exact if every step draws
    for _ in range(100):
        excess, responding = -missing, 0.0
        for lead in range(max(prices, 2)):
            price = tariff[min(lead, prices - 1)]
            count = steps - lead if lead + 1 == max(prices, 2) else 1
            draw, most = (worth - price) / wear, later_draw if lead else store.max_draw
            give = (price - loss * worth) / wear
            excess += count * (clip(draw, 0.0, most) - loss * clip(give, 0.0, store.max_give))
            responding += count * (
                (0.0 < draw < most) + loss * loss * (0.0 < give < store.max_give)
            )
        if excess > 0.0:
            high = worth
        else:
            low = worth
        if abs(excess) <= 1e-9 * store.max_draw or high - low <= 1e-15 * abs(high):
            break
        newton = worth - excess * wear / max(responding, LEAST_CURVATURE)
        worth = newton if low < newton < high else 0.5 * (low + high)
    return worth / store.gain
