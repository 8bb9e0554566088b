"""The policy that prices at random."""

import zlib

import numpy as np

from gridenv.arrays import Floats32
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView


class Uniform(Policy):
    """Uniform over the action box."""

    knows = "nothing"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        # Seeded by what it sees, so an episode's score does not depend on its place in a batch.
        sources = (np.random.default_rng(zlib.crc32(seen.tobytes())) for seen in observations)
        return np.array([rng.uniform(-1, 1, view.action_size) for rng in sources], dtype=np.float32)
