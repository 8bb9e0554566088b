"""Copies each built-in scenario's best agents from a sweep into the package.

    python -m train.ship runs/leaderboard

The best is the seed with the highest return on validation episodes; test scores play no part.
Then each shipped agent that does not know the range of its observations is given one, by a replay
of training episodes. With no sweep, only that is done.
"""

import argparse
import math
from pathlib import Path

import numpy as np

from gridenv import files
from gridenv.arrays import Floats32
from gridenv.envs.batch import Batch
from gridenv.loading import load_scenario
from gridenv.policies.agent import SHIPPED, Agent, load_agent, shipped_name
from gridenv.policies.observation_range import Extremes
from gridenv.rl.runs import Run
from gridenv.rl.settings import Settings
from gridenv.scenarios.builtin import built_in_name
from gridenv.scenarios.scenario import Scenario

_REPLAY_ENVS = 64
_REPLAY_EPISODES = 8_000  # about as many different ones as a run plays
_REPLAY_CELLS = 15_000_000  # homes × steps × episodes, which bounds the time for large scenarios


def _file_name(scenario: str, run: Run) -> str:
    name = shipped_name(scenario, run.settings.get("day_ahead", False))
    return f"{name}.{run.settings['algorithm']}{'-guided' * run.settings.get('guided', False)}.npz"


def copy_best(sweep: Path) -> None:
    runs = [Run.load(record.parent) for record in sweep.rglob("run.json")]
    best = {
        _file_name(name, run): run
        for run in sorted(runs, key=lambda run: max(run.curve["returns"]))
        if (name := built_in_name(run.scenario()))
    }
    for file, run in sorted(best.items()):
        files.replace(SHIPPED / file, (run.folder / "agent.npz").read_bytes())
        print(f"{file}: seed {run.settings['seed']}")


def replayed_range(agent: Agent, scenario: Scenario, episodes: int) -> Floats32 | None:
    """Of its observations in training episodes, with noise from a run's first down to its last."""
    options = {name: one for name, one in agent.config.policy_options().items() if name != "days"}
    settings = Settings.of(options | {"algorithm": agent.algorithm}, scenario)
    batch = Batch(scenario, _REPLAY_ENVS, settings.env_config())
    noise = np.geomspace(settings.first_noise, settings.last_noise, batch.size)[:, None]
    extremes, rng = Extremes(batch.size, len(agent.observation_names)), np.random.default_rng(0)
    batch.seed(range(batch.size))
    for _ in range(math.ceil(episodes / batch.size)):
        observations = batch.reset()
        for _ in range(settings.episode_steps(scenario)):
            extremes.record(observations)
            actions = agent(observations)
            noisy = np.clip(actions + noise * rng.standard_normal(actions.shape), -1, 1)
            observations = batch.simulator.step(noisy)[1]
    return extremes.range()


def add_missing_ranges() -> None:
    for file in sorted(SHIPPED.glob("*.npz")):
        agent = load_agent(file)
        if agent.observation_range is None:
            scenario = load_scenario(file.name.split(".")[0].split("+")[0])
            episodes = min(_REPLAY_EPISODES, _REPLAY_CELLS // (scenario.n_homes * scenario.n_steps))
            agent.observation_range = replayed_range(agent, scenario, episodes)
            files.replace(file, agent.to_bytes())
            print(f"{file.name}: range from {episodes:,} episodes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path, nargs="?")
    if sweep := parser.parse_args().sweep:
        copy_best(sweep)
    add_missing_ranges()


if __name__ == "__main__":
    main()
