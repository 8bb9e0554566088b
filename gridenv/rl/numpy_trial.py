"""Finds out whether `NumpyPPO` suits the installed Stable-Baselines3 and torch.

It reads and writes their private state, which any release may change, and not always with an
error. So it learns a tiny task beside Stable-Baselines3's own PPO, and both must end alike.
"""

import functools
import warnings

import stable_baselines3
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from gridenv.envs.sb3 import PricingVecEnv
from gridenv.model.problem import Problem
from gridenv.rl.numpy_ppo import NumpyPPO

_TOLERANCE = 1e-3  # of each tensor's size. Rounding alone gives about 1e-5


@functools.cache
def numpy_ppo_works() -> bool:
    """Warns if it does not. The first call seeds the global generators, as any new model does."""
    try:
        ours, theirs = _learned(NumpyPPO), _learned(PPO)
        differing = [
            name
            for name, value in theirs.items()
            if not (ours[name] - value).norm() <= _TOLERANCE * value.norm()
        ]
        if not differing:
            return True
        cause = f"it learns another {differing[0]}"
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
    warnings.warn(
        f"gridenv's faster PPO does not work with Stable-Baselines3 {stable_baselines3.__version__}"
        f" and torch {torch.__version__} ({cause:.200}). Stable-Baselines3's own update is used, "
        "which learns as well but is slower. Upgrade gridenv, or use older releases of those two.",
        RuntimeWarning,
        stacklevel=1,
    )
    return False


def _learned(kind: type[PPO]) -> dict[str, torch.Tensor]:
    """All that three rollouts change. They end in mid-episode, and the learning rate falls."""
    model = kind(
        "MlpPolicy",
        PricingVecEnv(Problem(supply=[3, 1, 2], demand=[4], battery=1), 2),
        learning_rate=lambda remaining: 0.01 + 0.05 * remaining,
        n_steps=4,
        batch_size=4,
        n_epochs=1,
        policy_kwargs={
            "net_arch": [4],
            "activation_fn": torch.nn.SiLU,
            "optimizer_kwargs": {"fused": True},
        },
        seed=0,
        device="cpu",
    )
    model.set_logger(Logger(None, []))
    model.learn(24)
    learned = {"count of updates": torch.tensor(float(model._n_updates))}
    for name, parameter in model.policy.named_parameters():
        learned[name] = parameter.detach()
        state = model.policy.optimizer.state[parameter]
        learned |= {f"{key} of {name}": value for key, value in state.items()}
    return learned
