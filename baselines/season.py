"""Scores the season's baselines beside the agents of several runs, on the test and stress streets.

    python -m baselines.season runs/season/*

Runs of one algorithm are averaged. One row plays `learned` with its meter readings wiped.
"""

import argparse
from collections import defaultdict

import numpy as np

import gridenv
from baselines.paper import markdown
from gridenv.adapters.functions import FunctionPolicy
from gridenv.adapters.players import Player
from gridenv.arrays import Floats32
from gridenv.envs.batch import completed
from gridenv.evaluation.results import percent
from gridenv.evaluation.season import oracle_welfare, play_seasons, season_score
from gridenv.oracles.exact import solve_exactly
from gridenv.policies.agent import Agent
from gridenv.policies.season.catalogue import baseline, checked_names
from gridenv.scenarios.names import SEASON_DAYS
from gridenv.simulation.config import EnvConfig

STREETS = 100


def without_meters(agent: Agent) -> FunctionPolicy:
    """It sees each day as if it were a season's first."""
    is_kept = np.array([name.startswith(("market", "feeder")) for name in agent.observation_names])

    def act(observations: Floats32) -> Floats32:
        return agent(observations * is_kept)

    return FunctionPolicy(act, agent.config, batched=True)


def table(split: str, trained: dict[str, list[Player]]) -> str:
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
    ends, rows = [played[name][0].rewards for name in ("informed", "fixed-tariff")], []
    for name, seeds in played.items():
        rewards = np.array([one.rewards for one in seeds])
        assert (rewards < optimal + 1e-5).all()
        score, by_seed = season_score(rewards, optimal, ends), (optimal - rewards).mean(axis=(1, 2))
        print(split, name, "by seed:", by_seed.round(3), flush=True)
        first, second = np.reshape(score["absolute_gap_by_day"], (2, -1)).mean(axis=1)
        losses = [score[f"absolute_gap{tail}"] for tail in ("_median", "_worst")]
        low, high = (percent(end, 0) for end in score["headroom_closed_ci"])
        rows.append(
            [
                f"`{name}`",
                "{:.2f} ({:.2f} to {:.2f})".format(
                    score["absolute_gap"], *score["absolute_gap_ci"]
                ),
                percent(score["headroom_closed"], 1) + f" ({low} to {high})" * (low != high),
                *(f"{loss:.2f}" for loss in (*losses, first, second)),
                f"{np.mean([one.days.overload for one in seeds]):.2f}",
            ]
        )
    rows.sort(key=lambda row: float(row[1].split()[0]))
    titles = ["Policy", "Loss a day", "Headroom closed", "Median", "Worst 5%", "Days 1–14"]
    return markdown([*titles, "Days 15–28", "Overload, kWh a day"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", help="run folders")
    trained: dict[str, list[Player]] = defaultdict(list)
    for agent in map(gridenv.load_agent, parser.parse_args().runs):
        trained[agent.algorithm].append(agent)
        if agent.algorithm == "learned":
            trained["learned, without meters"].append(without_meters(agent))
    for split in ("test", "stress"):
        print(f"## {split}\n\n{table(split, trained)}\n", flush=True)


if __name__ == "__main__":
    main()
