"""Trains Stable-Baselines3's PPO at its default settings on the guided env, and records it.

    python -m train.stock runs/stock

Models that the folder already holds are kept.
"""

import argparse
from pathlib import Path

import numpy as np
from stable_baselines3 import PPO

import gridenv
from gridenv.envs.sb3 import PricingVecEnv
from gridenv.evaluation.statistics import against_references
from gridenv.rl.training import lean_torch
from train.records import board_of, by_seed, save_record

SCENARIO = "solar-day"
STEPS = 1_000_000
ENVS = 8


def trained(seed: int, file: Path) -> PPO:
    env = PricingVecEnv(SCENARIO, ENVS, guided=True, shaped=True, lookahead=2, full_info=False)
    if not file.exists():
        with lean_torch():
            PPO("MlpPolicy", env, seed=seed, device="cpu").learn(STEPS).save(file)
    return PPO.load(file, env, device="cpu")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    args = parser.parse_args()
    models = {f"seed {seed}": trained(seed, args.out / f"{seed}.zip") for seed in args.seeds}
    scores = gridenv.evaluate(SCENARIO, models, baselines=[])
    seeds = [scores.policies[name] for name in models]
    returns, curtailed = (np.array([one[k] for one in seeds]) for k in ("returns", "curtailments"))
    ends = scores.policies | {"bound": scores.causal_bound or {}}
    references = {name: np.array(ends[name]["returns"]) for name in ("optimal", "greedy", "bound")}
    pooled = against_references(returns, references, curtailed) | by_seed(seeds)
    pooled["outlook_skill"] = np.mean([one["outlook_skill"] for one in seeds])
    save_record("stock-guided", "python -m train.stock", [board_of(scores, {"stock": pooled})])


if __name__ == "__main__":
    main()
