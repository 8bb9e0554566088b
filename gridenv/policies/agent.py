"""`Agent`: a trained network as NumPy arrays. It needs no torch, and loading it runs no code."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Booleans, Floats32
from gridenv.errors import InputError, within
from gridenv.model.checks import number, numbers
from gridenv.policies.agent_file import FORMAT_1_OPTIONS, format_1_names, read_npz, to_npz
from gridenv.policies.observation_range import checked_range, lies_outside
from gridenv.policies.policy import AgentPolicy, Policy
from gridenv.policies.step_inputs import input_count, step_inputs
from gridenv.policies.view import PolicyView
from gridenv.season.charges import ChargeMap
from gridenv.simulation.action_map import KNEE
from gridenv.simulation.config import POLICY_OPTIONS, EnvConfig
from gridenv.simulation.observation.names import SUMMARY

SHIPPED = Path(__file__).parent / "shipped"
_LAST_RISE = SUMMARY.index("last_rise")


def to_env_action(outputs: Floats32, observations: Floats32, rise_step: float) -> Floats32:
    """Read a network's second output as a change to the last rise, and so to the batteries' level.

    Holding the level is then an output of zero, and noise moves a step's worth of energy, not a
    battery's. Works in place, on outputs in [-1, 1]. A `rise_step` of zero leaves them as they are.
    """
    if outputs.shape[-1] > 1 and rise_step:
        held = np.minimum(np.maximum(observations[..., _LAST_RISE], 0), KNEE)
        outputs[..., 1] = np.minimum(held + rise_step * outputs[..., 1], 1)
    return outputs


@dataclass(eq=False, init=False)
class Agent(AgentPolicy):
    """A SiLU perceptron from observations to actions. Call it with one or many."""

    weights: list[Floats32]  # each [inputs, outputs]
    biases: list[Floats32]
    algorithm: str
    squashed: bool  # the output passes through tanh
    rise_step: float  # see `to_env_action`
    observation_names: tuple[str, ...]  # its inputs; if left out, the entries of format 1
    observation_range: Floats32 | None  # each entry's least and greatest in training
    config: EnvConfig  # of the env that it acts in. Its options may be given one by one instead

    def __init__(
        self,
        weights: list[Floats32],
        biases: list[Floats32],
        algorithm: str,
        squashed: bool,
        rise_step: float,
        *,
        observation_names: Sequence[str] = (),
        observation_range: Any = None,
        config: EnvConfig = Policy.config,
        **options: Any,
    ) -> None:
        _check_layers(weights, biases)
        self.weights, self.biases, self.algorithm = weights, biases, algorithm
        self.squashed, self.rise_step = squashed, rise_step
        config = config.replace(**options)
        if config.lookahead is None and not (config.day_ahead or config.days):
            config = config.replace(lookahead=1)
        self.config = config
        names = tuple(observation_names) or format_1_names(config.observation, len(weights[0]))
        self.observation_names, inputs, outputs = names, len(names), len(biases[-1])
        if self._input_count() != len(weights[0]):
            raise InputError(
                f"weight_0 takes {len(weights[0])} numbers, but the agent's observation has "
                f"{inputs} entries. observation_names must name each input."
            )
        is_known = observation_range is not None
        self.observation_range = checked_range(observation_range, inputs) if is_known else None
        if isinstance(config.lookahead, int):
            feeders = sum(name.startswith("feeder_") and name.endswith("_limit") for name in names)
            size = (1 + config.lookahead) * (1 + feeders * config.zonal) - config.guided
            if outputs != size:
                raise InputError(
                    f"The last layer gives {outputs} numbers, but lookahead is {config.lookahead}. "
                    f"It must give {size}."
                )

    def _input_count(self) -> int:
        return len(self.observation_names)

    def _action_size(self) -> int:
        return len(self.biases[-1])

    def _outputs(self, values: np.ndarray) -> Floats32:
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            half = 0.5 * (values @ weight + bias)
            values = half + half * np.tanh(half)  # x·sigmoid(x), with no overflow
        return np.asarray(values @ self.weights[-1] + self.biases[-1])

    def __call__(self, observation: ArrayLike) -> Floats32:
        values = self._outputs(seen := self._checked(observation))
        values = np.tanh(values) if self.squashed else np.minimum(np.maximum(values, -1), 1)
        return to_env_action(values, seen, self.rise_step)

    def outside_training_range(self, observations: ArrayLike) -> Booleans | None:
        """For each row and entry, whether it lies clearly outside the values met in training.

        Clearly is by over 1% of their range. It is None if the agent's range is unknown.
        Leave out the observation that ends an episode, on which no agent acts.
        """
        seen, met = self._checked(observations), self.observation_range
        return None if met is None else lies_outside(met, seen)

    def is_unfamiliar(self, observations: Floats32) -> Booleans | None:
        outside = self.outside_training_range(observations)
        return None if outside is None else np.asarray(outside.any(axis=-1))

    def _checked(self, observation: ArrayLike) -> Floats32:
        seen = np.asarray(observation, dtype=np.float32)
        if seen.shape[-1:] != (len(self.observation_names),):
            raise InputError(
                f"The observation has shape {seen.shape}, but this agent takes "
                f"{len(self.observation_names)} numbers. Use the env options it was trained with."
            )
        return seen

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        if view.now == 0:
            self.check_entries(view.observation_names, view.action_size)
        return self(observations)

    def check_entries(self, observation_names: tuple[str, ...], action_size: int) -> None:
        """Refuse an env whose observation or action is not the one this agent was trained on."""
        advice = "Use a scenario and env options like those it was trained with, or train anew."
        if observation_names != self.observation_names:
            pairs = itertools.zip_longest(self.observation_names, observation_names)
            index, (own, given) = next(
                (index, pair) for index, pair in enumerate(pairs) if pair[0] != pair[1]
            )
            raise InputError(
                f"This agent takes {len(self.observation_names)} observation entries, and the env "
                f"gives {len(observation_names)}. Entry {index} is {own or 'absent'} for the "
                f"agent, but {given or 'absent'} in the env. {advice}"
            )
        outputs = self._action_size()
        if action_size != outputs:
            raise InputError(
                f"This agent's action has {outputs} entries, but the env's has {action_size}. "
                f"{advice}"
            )

    def to_bytes(self) -> bytes:
        """The content of agent.npz."""
        return to_npz(self._header(), self.weights, self.biases)

    def _header(self) -> dict[str, Any]:
        header = {
            "algorithm": self.algorithm,
            "squashed": bool(self.squashed),
            "rise_step": float(self.rise_step),
            "observation_names": self.observation_names,
        }
        # An option that format 1 lacked is stored only where it is used.
        own = {name: getattr(self, name) for name in POLICY_OPTIONS}
        header |= {name: one for name, one in own.items() if one or name in FORMAT_1_OPTIONS}
        if self.observation_range is not None:
            header["observation_range"] = self.observation_range.tolist()
        return header


class Sharing(NamedTuple):
    """How the steps of a day share one network. `step_inputs` and `ChargeMap` explain the fields."""

    steps: int
    window: int
    bend: float


class SharedAgent(Agent):
    """For seasons. Its network gives a step's charge and its gain on the market's swings."""

    def __init__(self, *arguments: Any, sharing: Sequence[Any], **options: Any) -> None:
        steps, window, bend = numbers("sharing", sharing, "non-negative")
        self.sharing = Sharing(max(int(steps), 1), int(window), number("bend", bend, "positive"))
        super().__init__(*arguments, **options)
        if len(self.biases[-1]) != 2:
            raise InputError(f"The last layer gives {len(self.biases[-1])} numbers. It must give 2.")

    def _input_count(self) -> int:
        return input_count(len(self.observation_names), self.sharing.steps, self.sharing.window)

    def _action_size(self) -> int:
        return self.sharing.steps

    def __call__(self, observation: ArrayLike) -> Floats32:
        seen, (steps, window, bend) = self._checked(observation), self.sharing
        inputs, swings = step_inputs(seen.reshape(-1, seen.shape[-1]), steps, window)
        charges, gains = self._outputs(inputs.reshape(swings.size, -1)).T
        actions = ChargeMap(1.0, bend).actions((charges + gains * swings.ravel()).astype(float))
        return actions.reshape(*seen.shape[:-1], steps)

    def _header(self) -> dict[str, Any]:
        return super()._header() | {"sharing": self.sharing}


def _check_layers(weights: list[Floats32], biases: list[Floats32]) -> None:
    if not weights or len(weights) != len(biases):
        raise InputError(
            f"There are {len(weights)} weights and {len(biases)} biases. "
            "An agent needs at least one layer, with one of each."
        )
    for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        for name, array in ((f"weight_{layer}", weight), (f"bias_{layer}", bias)):
            if not isinstance(array, np.ndarray) or array.dtype.kind != "f":
                raise InputError(f"{name} is not an array of floating-point numbers.")
            if not np.isfinite(array).all():
                raise InputError(
                    f"{name} holds NaN or inf. If training diverged, lower its learning rate."
                )
        if weight.ndim != 2 or weight.size == 0 or bias.shape != weight.shape[1:]:
            raise InputError(
                f"weight_{layer} has shape {weight.shape} and bias_{layer} has {bias.shape}. "
                "They must be [inputs, outputs] and [outputs]."
            )
        if layer > 0 and len(weight) != len(biases[layer - 1]):
            raise InputError(
                f"weight_{layer} takes {len(weight)} numbers, but the layer before it gives "
                f"{len(biases[layer - 1])}."
            )


def load_agent(path: str | os.PathLike[str]) -> Agent:
    """Load an agent from its .npz file or its run folder."""
    file = Path(path) / "agent.npz" if Path(path).is_dir() else Path(path)
    with within(f"Cannot load an agent from {file}"):
        header, weights, biases = read_npz(file)
        del header["format"]
        return (SharedAgent if "sharing" in header else Agent)(weights, biases, **header)


def shipped_name(scenario_name: str, day_ahead: bool) -> str:
    """What a built-in scenario's agents and tuned baselines are filed under."""
    return f"{scenario_name}+day-ahead" if day_ahead else scenario_name


def shipped_agents(scenario_name: str, day_ahead: bool = False) -> dict[str, Agent]:
    """The agents that come with this version of a built-in scenario, by algorithm."""
    files = sorted(SHIPPED.glob(f"{shipped_name(scenario_name, day_ahead)}.*.npz"))
    return {file.suffixes[0][1:]: load_agent(file) for file in files}
