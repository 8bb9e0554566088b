"""gridenv's own learners, within a benchmark's budgets.

gridenv benchmark train/own_learners.py:train --name gridenv --out runs/benchmark/gridenv
"""

import tempfile
from typing import Any

import gridenv
from gridenv.benchmarking.env_maker import EnvMaker
from gridenv.policies.agent import Agent

_ROLLOUT = 1536  # PPO finishes the one that it has begun
_VALIDATION = 2 * 100 * 24  # steps: a check of 100 days at the start, and one at the end
_SEASON_VALIDATION = 20 * 32 * 28  # about, or as many steps as training if that is fewer


def train(make_env: EnvMaker, steps: int, seed: int) -> Agent:
    """Validation counts toward the budget. Every other setting is the scenario's default."""
    settings: dict[str, Any] = {"steps": max(steps - _VALIDATION - _ROLLOUT, 1), "checks": 1}
    if make_env.days:  # `learned` plays each day twice
        settings = {"steps": max((steps - _SEASON_VALIDATION) // 2, steps // 3) - 128}
    with tempfile.TemporaryDirectory() as folder:
        run = gridenv.train(make_env.scenario, folder, seed=seed, **settings)
        return gridenv.load_agent(run.folder)
