"""`SeasonEnv`: the Gymnasium env whose episode is a season on one street."""

from typing import Any

from gridenv.envs.options import lists_options
from gridenv.envs.single import PricingEnv
from gridenv.loading import ScenarioLike
from gridenv.model.checks import whole
from gridenv.scenarios.names import SEASON_DAYS
from gridenv.simulation.households import Households


class SeasonEnv(PricingEnv):
    """A provider posts a binding tariff each day, and learns who lives there only from meters.

    It is `PricingEnv` with `days` set. An episode is a season on one street, and a step is a day.
    The action has a number in [-1, 1] for each step of the day: a charge on top of the market
    price. The reward is the day's welfare. docs/season.md has more.

    `info` adds "market_prices" for the coming day, and for the day just played "feeder_load" in kW
    and "overload" in kWh. `problem` is the coming day in hindsight, for oracles.

    Args:
        scenario: A family of streets, or any scenario whose episodes are one day.
        days: The season's length.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("gridenv:gridenv/Season-v0")
        >>> observation, info = env.reset(seed=0)
        >>> action = env.unwrapped.action_for(info["market_prices"] + 0.02)
        >>> env.step(action)[4]["feeder_load"].shape
        (1, 24)
    """

    @lists_options("a single env", "days", "shaped")
    def __init__(
        self,
        scenario: ScenarioLike = "unknown-street",
        render_mode: str | None = None,
        *,
        days: int = SEASON_DAYS,
        households: str | Households = "planning",
        **options: Any,
    ) -> None:
        days = whole("days", days, 1)  # None would make it an env of steps
        super().__init__(scenario, render_mode, days=days, households=households, **options)
