"""The reactive rule for a store with a deadline, such as a car: fill it in the cheapest steps.

With μ for the worth of a unit drawn, a step at the price p draws (μ − p)/wear and gives
(p − μ·drain/gain)/wear, each within its limits. μ is set so that these add up to what is missing.
Later steps count with this step's gain and wear, and the level's bounds hold only in this one.
"""

from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row
from gridenv.homes.context import Outlook
from gridenv.homes.needs import missing_at_deadline, urgent_flow
from gridenv.homes.offer import Offer, offer_around, with_urgent
from gridenv.model.curve import clip
from gridenv.model.store import LEAST_CURVATURE, Stay, StoreStep, flow_range
from gridenv.model.tables import UNLIMITED

_AT_LIMIT = 1e-9  # of a step's draw at full power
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


@inline
def can_wait(store: StoreStep[float], offer: Offer[float]) -> bool:
    """Whether it has a choice in this step, beyond one that rounding alone would give it."""
    return (offer.firm < offer.most - _AT_LIMIT * store.max_draw) & (store.gain > 0.0)


@inline
def worth_at_two_prices(
    store: StoreStep[float],
    stay: Stay[float],
    outlook: Outlook[float],
    idle: float,
    wear: float,
    later_steps: float,
    price: float,
    later_price: float,
) -> float:
    """`worth_of_level` in closed form, for a store that only draws, if one price holds later.

    It is UNLIMITED where every step is at a limit, since a range of worths then fits.
    """
    per_gain, later = 1.0 / store.gain, max(later_steps, 1.0)
    missing, most_later = missing_at_deadline(stay, outlook, idle) * per_gain, outlook.most_rise
    most_later *= per_gain
    evenly = (wear * missing + later * (later_price - price)) / (wear * (1.0 + later))
    draw = clip(evenly, max(missing - most_later, 0.0), min(store.max_draw, missing))
    margin, left = _AT_LIMIT * store.max_draw, missing - draw
    responds_now = (margin < draw) & (draw < store.max_draw - margin)
    responds_later = (margin < left) & (left < most_later - margin)
    worth = price + wear * draw if responds_now else later_price + wear * left / later
    fits = (responds_now | responds_later) & (store.max_give == 0.0) & (later_steps > 0.0)
    return worth * per_gain if fits else UNLIMITED


@inline
def _filled(
    worth: float, price: float, most: float, store: StoreStep[float], loss: float, per_wear: float
) -> tuple[float, float]:
    """What one step adds to the store, as energy drawn, and how fast that rises with μ/wear."""
    draw, give = (worth - price) * per_wear, (price - loss * worth) * per_wear
    responds = (draw > 0.0) & (draw < most), (give > 0.0) & (give < store.max_give)
    filled = clip(draw, 0.0, most) - loss * clip(give, 0.0, store.max_give)
    return filled, responds[0] + loss * loss * responds[1]


@inline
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
    loss, last = store.drain / store.gain, max(min(leads, steps) - 1, 0)
    lowest, highest, total = tariff[0], tariff[0], tariff[0] + (steps - 1 - last) * tariff[last]
    for lead in range(1, last + 1):
        lowest, highest = min(lowest, tariff[lead]), max(highest, tariff[lead])
        total += tariff[lead]
    low = min(lowest, (lowest - wear * store.max_give) / loss)
    high = max(highest, highest / loss) + wear * max(store.max_draw, later_draw)
    worth = clip((total + wear * missing) / steps, low, high)  # exact if every step draws
    per_wear, at_last = 1.0 / wear, steps - max(last, 1)
    for _ in range(100):
        excess, responding = _filled(worth, tariff[0], store.max_draw, store, loss, per_wear)
        for lead in range(1, last):
            filled, responds = _filled(worth, tariff[lead], later_draw, store, loss, per_wear)
            excess, responding = excess + filled, responding + responds
        filled, responds = _filled(worth, tariff[last], later_draw, store, loss, per_wear)
        excess += at_last * filled - missing
        responding += at_last * responds
        if excess > 0.0:
            high = worth
        else:
            low = worth
        if abs(excess) <= _AT_LIMIT * store.max_draw or high - low <= 1e-15 * abs(high):
            break
        newton = worth - excess * wear / max(responding, LEAST_CURVATURE)
        worth = newton if low < newton < high else 0.5 * (low + high)
    return worth / store.gain
