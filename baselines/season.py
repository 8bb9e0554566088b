"""Records the season's baselines and the agents of several runs, on test and stress streets.

    python -m baselines.season runs/season/*

Runs of one algorithm are averaged. One row plays `learned` with its meter readings wiped.
"""

import argparse
from collections import defaultdict

import numpy as np

import gridenv
from gridenv.adapters.functions import FunctionPolicy
from gridenv.adapters.players import Player
from gridenv.arrays import Floats32
from gridenv.envs.batch import completed
from gridenv.evaluation.season import oracle_welfare, play_seasons, season_score
from gridenv.oracles.exact import solve_exactly
from gridenv.policies.agent import Agent
from gridenv.policies.season.catalogue import baseline, checked_names
from gridenv.scenarios.names import SEASON_DAYS
from gridenv.simulation.config import EnvConfig
from train.records import Board, save_record

STREETS = 100


def without_meters(agent: Agent) -> FunctionPolicy:
    """It sees each day as if it were a season's first."""
    is_kept = np.array([name.startswith(("market", "feeder")) for name in agent.observation_names])

    def act(observations: Floats32) -> Floats32:
        return agent(observations * is_kept)

    return FunctionPolicy(act, agent.config, batched=True)


def board(split: str, trained: dict[str, list[Player]]) -> Board:
    street = gridenv.load_scenario("unknown-street")
    config = completed(EnvConfig.of({"days": SEASON_DAYS, "split": split}), street)
    players: dict[str, list[Player]] = {
        name: [baseline(name, street, config)] for name in checked_names(street, None)
    }
    played = {
        name: [play_seasons(one, street, config, STREETS) for one in seeds]
        for name, seeds in (players | trained).items()
    }
    optimal = oracle_welfare(solve_exactly, street, split, STREETS, SEASON_DAYS)
    ends, policies = [played[name][0].rewards for name in ("informed", "fixed-tariff")], {}
    for name, seeds in played.items():
        rewards = np.array([one.rewards for one in seeds])
        assert (rewards < optimal + 1e-5).all()
        score = season_score(rewards, optimal, ends)
        policies[name] = score | {
            "absolute_gap_by_seed": (optimal - rewards).mean(axis=(1, 2)).tolist(),
            "absolute_gap_by_half": [*np.reshape(score["absolute_gap_by_day"], (2, -1)).mean(1)],
            "overload": np.mean([one.days.overload for one in seeds]),
        }
    heading = {"scenario": street.name, "split": split, "case": "", "episodes": STREETS}
    return heading | {"policies": policies}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", help="run folders")
    trained: dict[str, list[Player]] = defaultdict(list)
    for agent in map(gridenv.load_agent, parser.parse_args().runs):
        trained[agent.algorithm].append(agent)
        if agent.algorithm == "learned":
            trained["learned without meters"].append(without_meters(agent))
    boards = [board(split, trained) for split in ("test", "stress")]
    save_record("season", "python -m baselines.season runs/season/*", boards)


if __name__ == "__main__":
    main()
