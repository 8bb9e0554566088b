"""`PricingEnv`: the Gymnasium env."""

from typing import Any

import gymnasium as gym
from numpy.typing import ArrayLike

from gridenv.arrays import Floats32
from gridenv.envs.batch import NotRunningError
from gridenv.envs.members import OneEnv
from gridenv.envs.options import config_for, lists_options, split_asked
from gridenv.envs.rendered import Rendered
from gridenv.envs.season_batch import batch_of
from gridenv.envs.view import RESET_INFO, readings_of
from gridenv.loading import ScenarioLike
from gridenv.model.problem import Problem


class PricingEnv(Rendered, OneEnv, gym.Env[Floats32, Floats32]):
    """A provider posts a tariff each step, and homes with batteries and devices respond.

    Each home requests the energy that suits it at those prices. Requests past the supply, or past
    a feeder's limit, are cut pro rata. No return exceeds `gridenv.solve(env.problem).welfare`.

    Action space:
        `Box(-1, 1, (1 + lookahead,), float32)`. Element 0 sets the price now, and the others
        the prices that are announced for the next steps. Zero is the scenario's usual price, and ±1
        are the ends of its range. The last price stands for the rest of the episode. Finite values
        outside the box are clipped, and NaN is refused. `action_for` and `prices_for` convert.

    Observation space:
        `Box(-100, 100, (52,), float32)`, with more elements for devices, exports and feeders.
        `observation_names` names each. Energies are means per home, in units of a typical home's
        use, and prices are shown as the action that would post them.

        ======  ======================================================================
        Index   Elements
        ======  ======================================================================
        0       The share of the episode that has passed
        1-15    Supply, market price and demand: each now, and four forecasts
        16-23   The batteries' charge and capacity, and what is left of the budgets
        24-27   The last step's load, curtailment and action
        28-51   The time of day, one-hot
        ======  ======================================================================

    Reward:
        The step's welfare, less `shortage_penalty` for each unit curtailed. Welfare is the homes'
        utility, less the costs of their batteries and devices, of supply and of priced overloads.

    Starting state:
        `reset` draws an episode of the `split`. It depends only on the split, the seed and the
        number of resets since. Batteries hold their `initial_charge`, and budgets are whole.

    Episode end:
        It terminates after the scenario's last step, and is never truncated.

    Info:
        `welfare`; `price`, without any feeder's offset; `load`, the energy delivered less exports;
        `curtailed`; `revenue`; `cost`, of supply; and `supply`. After a reset all are zero, also
        in a batch: leave those steps out of a mean.

    Version history:
        v0 is the first and only version.

    Args:
        scenario: A built-in name, a TOML file's path, a `Problem` or a scenario.
        render_mode: "rgb_array", "human" or "ansi". Each shows the steps played so far.
        households: "reactive" homes follow the paper's rules, "planning" ones optimise over the
            whole tariff, and "myopic" ones ignore the outlook. Or a function of a `Situation`.
        lookahead: How many later prices each action announces, or "full". By default 1.
        shortage_penalty: The cost of each unit curtailed. By default the scenario's. For a bare
            `Problem` it is a tenth of what a home's first unit is worth, but at most a fifth of the
            usual price.
        observation: "summary", or "households" to add each home's state.
        split: "train", "validation", "test" or, for data that has one, "stress".
        zonal: Let the action give each feeder prices of its own, as offsets from the common ones.
        guided: Leave the price now out of the action. The env finds the one that meets the supply.
        shaped: With `guided`, a reward that is easier to learn from. `evaluate` never uses it.
        day_ahead: An action is a day's binding prices, as in `DayAheadEnv`.
        utility: Your own utility and its derivative, as two functions of the use and the step.
        days: An episode is a season of so many days, as in `SeasonEnv`.

    Attributes:
        config: The options above, as one frozen `EnvConfig`.
        certified: Whether the optimum of `problem` bounds the return.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("gridenv:gridenv/PaperSmall-v0")
        >>> observation, info = env.reset(seed=0)
        >>> action = env.unwrapped.action_for([0.5, 0.5])
        >>> observation, reward, terminated, truncated, info = env.step(action)
        >>> round(info["price"], 3), info["load"] <= info["supply"], terminated
        (0.5, True, False)
    """

    @lists_options("a single env")
    def __init__(
        self,
        scenario: ScenarioLike = "paper-small",
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(render_mode)
        self.batch = batch_of(scenario, 1, config_for("a single env", options))
        self.certified = self.config.utility is None and not self.config.shaped
        self.action_space = self.batch.action_space
        self.observation_space = self.batch.observation_space
        self._actions_left, self._is_season = 0, self.config.days is not None
        self._stepper = self.batch.stepper
        self._problem: Problem | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Start an episode. `options={"split": ...}` moves the env to that split for good."""
        split = None if options is None else split_asked(self.batch, options)
        if seed is not None:
            self._restart([seed])
        if split is not None:
            self.batch.change("split", split)
        observation, self._problem = self.batch.reset()[0], None
        self._actions_left = self.batch.episode_actions
        self._recording = self._new_recording()
        self._update_window()
        return observation, RESET_INFO | readings_of(self.batch.readings(), 0)

    def step(self, action: ArrayLike) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if not self._actions_left:
            raise NotRunningError
        outcome, observation = self._stepper.step_one(action, self._recording)
        self._actions_left -= 1
        # Written out, because dict(zip(...)) would add a twentieth to a step's time.
        reward, welfare, price, load, curtailed, revenue, cost, supply = outcome
        info = {
            "welfare": welfare,
            "price": price,
            "load": load,
            "curtailed": curtailed,
            "revenue": revenue,
            "cost": cost,
            "supply": supply,
        }
        if self._is_season:
            info |= readings_of(self.batch.readings(), 0)
            self._problem = None
        if self.render_mode:
            self._update_window()
        return observation, reward, not self._actions_left, False, info

    @property
    def problem(self) -> Problem:
        """This episode in hindsight, for oracles. A policy that reads it sees the future."""
        if self._problem is None:
            self._problem = self.batch.problem(0)
        return self._problem
