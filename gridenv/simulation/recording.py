"""`Recording`: the steps that a simulator has played, for scores, datasets and pictures."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Booleans, Floats
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.step import OUTCOME

OUTLOOK_HOURS = 12


def judged_leads(step_hours: float) -> int:
    """How many of a tariff's prices `outlook_skill` judges: the one now, and some hours' worth."""
    return 1 + max(int(OUTLOOK_HOURS / step_hours + 1e-9), 1)


class RecordedStep(NamedTuple):
    outcomes: Floats  # [B, Outcome fields]: the simulator's own array, so its reward terms count
    tariffs: Floats  # [B, zones, leads]
    homes: Floats  # [B, Response fields, n]
    paths: Floats  # [B, slot, StorePath fields, n]


class Trajectories(NamedTuple):
    rewards: Floats  # [B, T]
    prices: Floats  # [B, T]
    tariffs: Floats | None  # [B, T, zones, leads]: as far ahead as scores judge them, if any
    curtailed: Floats  # [B, T]
    homes: Floats  # [B, T, Response fields, n]
    paths: Floats  # [B, T, slot, StorePath fields, n]
    unfamiliar: Booleans | None = None  # [B]: whether the policy ever left its training range


class Recording:
    def __init__(self, step_hours: float) -> None:
        self.steps: list[RecordedStep] = []
        self._leads = judged_leads(step_hours)

    def add(self, dynamics: Dynamics, posted: Floats, outcomes: Floats) -> None:
        """The step that has just been played with the kernel's actions `posted`."""
        tariffs = dynamics.action_map.tariffs(posted)[..., : self._leads]
        self.steps.append(RecordedStep(outcomes, *map(np.copy, (tariffs, *dynamics.responses))))

    def trajectories(self) -> Trajectories:
        outcomes, tariffs, homes, paths = (
            np.stack(one, 1) for one in zip(*self.steps, strict=True)
        )
        fields = (OUTCOME.reward, OUTCOME.price, OUTCOME.curtailed)
        rewards, prices, curtailed = (outcomes[..., field].copy() for field in fields)
        return Trajectories(rewards, prices, tariffs, curtailed, homes, paths)
