"""What each baseline does in the first steps of some test episodes."""

import numpy as np

from gridenv.policies.catalogue import BASELINES
from gridenv.policies.policy import Tuned

NAMES = [name for name in BASELINES if name != "control"]


def first_actions(name, scenario, episodes, steps):
    kind, by_hour = BASELINES[name], np.linspace(1, 2, scenario.n_steps)
    parameters = {
        "flat": [1],
        "spot": [0.1],
        "time-of-use": by_hour,
        "network-charge": by_hour - 1,
        "online-gradient": [1, 0.1],
        "guided-constant": [0.1, 0.1],
        "feedback": [0.1, 1, 1, 1],
    }.get(name, [1.0, 1.0, 1.0])
    policy = kind(np.array(parameters)) if issubclass(kind, Tuned) else kind()
    batch, taken = policy.batch_for(scenario, episodes, split="test"), []
    batch.seed(range(episodes))
    observations = batch.reset()
    for _ in range(steps):
        taken.append(policy.act(policy.view_of(batch), observations))
        observations = batch.simulator.step(taken[-1].astype(float))[1]
    return np.array(taken)
