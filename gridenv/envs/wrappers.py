"""Wrappers for `PricingEnv`: a menu of tariffs, and a user's own reward."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32
from gridenv.envs.options import HasOptions
from gridenv.envs.single import PricingEnv
from gridenv.errors import InputError
from gridenv.model.checks import first_true, number, numbers

_PRICE_COUNT, _PRICE_RATIO = 17, 4.0  # the ratio is of each end to the reference price
_RISES = np.array([0.0, 0.25, 0.5, 1.0])  # times a rise that stores about a step's use


class DiscretePrices(HasOptions, gym.ActionWrapper[Floats32, Any, Floats32], RecordConstructorArgs):
    """A menu of tariffs, for algorithms such as DQN: each price with each rise.

    Args:
        prices: The choices for the price now. By default 17, from a quarter of the reference
            price to four times it, or to the highest that the env can post.
        rises: The choices for the next price less the price now. Homes store only ahead of a rise.
            By default four from zero up, or just zero if the env has no lookahead.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        prices: ArrayLike | None = None,
        rises: ArrayLike | None = None,
    ) -> None:
        pricing = pricing_env(env)
        pricing.config.check("DiscretePrices")
        scale = pricing.scenario.calibration.prices
        has_outlook = pricing.batch.dynamics.action_map.leads > 1
        if prices is None:
            highest = min(scale.reference * _PRICE_RATIO, scale.high)
            prices = np.geomspace(scale.reference / _PRICE_RATIO, highest, _PRICE_COUNT)
        if rises is None:
            rises = scale.slope_next * _RISES if has_outlook else 0.0
        prices = numbers("prices", prices, "any").ravel()
        rises = numbers("rises", rises, "any").ravel()
        if found := first_true((prices < scale.low) | (prices > scale.high)):
            raise InputError(
                f"prices holds {prices[found]:g}, which this env cannot post. "
                f"Choose prices from {scale.low:g} to {scale.high:g}."
            )
        if rises.any() and not has_outlook:
            raise InputError("rises need an outlook, but lookahead is 0. Set lookahead=1.")
        # As lists, so that the env's spec can be written as JSON.
        RecordConstructorArgs.__init__(self, prices=prices.tolist(), rises=rises.tolist())
        gym.ActionWrapper.__init__(self, env)
        self.batch = pricing.batch
        self._actions = pricing.action_for([(p, p + rise) for p in prices for rise in rises])
        self._tariffs = np.array([pricing.prices_for(action) for action in self._actions])
        self.action_space = gym.spaces.Discrete(len(self._actions))

    @property
    def tariffs(self) -> Floats:
        """The price and outlook that each action posts."""
        return np.array(self._tariffs)

    def action(self, action: Any) -> Floats32:
        """The env's own action for an entry of the menu."""
        index = np.asarray(action)
        if index.shape or index.dtype.kind not in "iu" or not 0 <= index < len(self._actions):
            raise InputError(
                f"The action is {action!r:.60}. Give one whole number from 0 to "
                f"{len(self._actions) - 1}."
            )
        return np.array(self._actions[int(index)])


class OwnReward(HasOptions, gym.Wrapper[Floats32, Any, Floats32, Any], RecordConstructorArgs):
    """Replaces the reward with `reward(info, response)`, the second being `last_response`.

    The episode's optimum then bounds the sum of `info["welfare"]`, but no longer the return,
    so this clears the env's `certified`.
    """

    def __init__(
        self, env: gym.Env[Any, Any], reward: Callable[[dict[str, Any], dict[str, Floats]], float]
    ) -> None:
        if not callable(reward):
            raise InputError(f"reward is {reward!r:.60}. Give a function of (info, response).")
        RecordConstructorArgs.__init__(self, reward=reward, _disable_deepcopy=True)
        gym.Wrapper.__init__(self, env)
        self._pricing, self._reward = pricing_env(env), reward
        self.batch = self._pricing.batch
        self.config.check("OwnReward")
        self._pricing.certified = False

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        reward = self._reward(dict(info), self._pricing.last_response)
        checked = number("The reward function's result", reward, "any")
        return observation, checked, terminated, truncated, info


def pricing_env(env: Any) -> PricingEnv:
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, PricingEnv):
        raise InputError(
            f"Cannot wrap {env!r:.60}. Give one env, as from gym.make('gridenv/Pricing-v0')."
        )
    return inner
