"""Tune the baselines of `unknown-street` on its training streets, and ship their parameters.

python -m train.tune_season
"""

from gridenv import files, load_scenario
from gridenv.arrays import Floats
from gridenv.envs.batch import completed
from gridenv.policies.season.catalogue import TUNED_FILE, TUNED_FORMAT, tune
from gridenv.scenarios.names import FAMILIES, SEASON_DAYS
from gridenv.simulation.config import EnvConfig


def tuned(family: str) -> dict[str, list[float]]:
    scenario = load_scenario(family)
    config = completed(EnvConfig.of({"days": SEASON_DAYS}), scenario)
    found: dict[str, Floats] = {}
    for name in ("flat", "fixed-tariff", "dual-ascent"):
        found[name] = tune(name, scenario, config, lambda: found["fixed-tariff"])
    return {name: parameters.round(5).tolist() for name, parameters in found.items()}


if __name__ == "__main__":
    stored = {"format": TUNED_FORMAT, "scenarios": {family: tuned(family) for family in FAMILIES}}
    files.replace(TUNED_FILE, files.to_json(stored, indent=1))
