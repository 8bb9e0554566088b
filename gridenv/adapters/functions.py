"""A user's function or torch module as a policy."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from gridenv.arrays import Floats32
from gridenv.errors import InputError
from gridenv.policies.policy import UserPolicy
from gridenv.policies.view import PolicyView
from gridenv.simulation.config import EnvConfig


class FunctionPolicy(UserPolicy):
    """Unless `batched`, it sees one observation at a time, episode by episode."""

    def __init__(self, function: Callable[[Any], Any], config: EnvConfig, batched: bool) -> None:
        self.function = function
        self.config = config
        self.batched = batched
        self._is_module = is_torch_module(function)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        if self.batched:
            actions = view.checked(self._call(observations), view.size)
        else:
            action = self.decide(observations[0], first=view.now == 0)
            actions = view.checked(action)
        return np.clip(actions, -1, 1).astype(np.float32)

    def decide(self, observation: Any, first: bool) -> Any:
        if not self.batched and not self._is_module:
            return self._call(observation)
        actions = self._call(_map_arrays(lambda array: np.asarray(array)[None], observation))
        if np.shape(actions)[:1] != (1,):
            raise InputError(
                f"Given a batch of one observation, the policy returned shape {np.shape(actions)}. "
                "It must return a row for each observation."
            )
        return actions[0]

    def _call(self, observations: Any) -> Any:
        if self._is_module:
            return _call_module(self.function, observations)
        try:
            return _without_torch(self.function(observations))
        except Exception as error:
            error.add_note(
                "gridenv gives a function NumPy arrays: one observation, or with batched=True a "
                "row for each episode. lookahead=, observation= and wrappers= set their form."
            )
            raise


def is_torch_module(given: Any) -> bool:
    torch = sys.modules.get("torch")  # whoever has a module has imported it
    return torch is not None and isinstance(given, torch.nn.Module)


def _map_arrays(function: Callable[[Any], Any], observation: Any) -> Any:
    if isinstance(observation, dict):
        return {key: _map_arrays(function, part) for key, part in observation.items()}
    return function(observation)


def _without_torch(action: Any) -> Any:
    if isinstance(action, list | tuple):
        return [_without_torch(part) for part in action]
    if not hasattr(action, "detach"):
        return action
    tensor = action.detach().cpu()
    if tensor.is_floating_point() and tensor.element_size() < 4:  # NumPy has no bfloat16
        tensor = tensor.float()
    return tensor.numpy()


def _call_module(module: Any, observations: Any) -> Any:
    """In eval mode, so that dropout is off and batch norm learns nothing. Modes are put back."""
    import torch

    weight = next((one for one in module.parameters() if one.is_floating_point()), torch.zeros(0))
    inputs = _map_arrays(lambda array: torch.tensor(array).to(weight), observations)
    modes = [(part, part.training) for part in module.modules()]
    module.eval()
    try:
        with torch.no_grad():
            actions = module(inputs)
    except (RuntimeError, TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"The torch module failed on observations of shape {np.shape(observations)}: {error}. "
            "Set observation= and wrappers= as in training, or pass a function that calls it."
        ) from error
    finally:
        for part, training in modes:
            part.training = training
    if not isinstance(actions, torch.Tensor):
        raise InputError(
            f"The torch module returned a {type(actions).__name__}, not a tensor of actions. "
            "Pass a function that calls it and picks out the action."
        )
    return _without_torch(actions)
