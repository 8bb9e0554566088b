"""`DayAheadEnv`: the Gymnasium env whose step is a day."""

from typing import Any

from gridenv.envs.options import lists_options
from gridenv.envs.single import PricingEnv
from gridenv.loading import ScenarioLike
from gridenv.simulation.households import Households


class DayAheadEnv(PricingEnv):
    """A provider posts the next day's prices, which are binding, and homes plan against them.

    It is `PricingEnv` with `day_ahead=True` and planning homes. The action has a number in [-1, 1]
    for each step of the day, mapped to a price in the way of `PricingEnv`'s price now. The day is
    then played step by step, and the reward and `info` are its sums; `info["price"]` is its mean.
    docs/day-ahead.md has more.

    Args:
        scenario: Any scenario whose episodes are whole days.
    """

    @lists_options("a single env", "day_ahead", "lookahead", "shaped")
    def __init__(
        self,
        scenario: ScenarioLike = "ev-street-week",
        render_mode: str | None = None,
        *,
        households: str | Households = "planning",
        **options: Any,
    ) -> None:
        super().__init__(scenario, render_mode, households=households, day_ahead=True, **options)
