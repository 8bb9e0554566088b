"""The Gymnasium ids."""

from typing import Any

import gymnasium as gym

from gridenv.scenarios.names import BUILT_IN, SEASON_DAYS, SEASON_ID, split_version


def env_id(scenario: str) -> str:
    """A built-in scenario's own id: solar-day is gridenv/SolarDay-v0, and solar-day-v1 its v1."""
    stem, version = split_version(scenario)
    return f"gridenv/{stem.title().replace('-', '')}-v{version}"


def register_ids() -> None:
    built_in = {env_id(name): {"scenario": name} for name in BUILT_IN}
    guided = {"guided": True, "shaped": True, "lookahead": 2}
    general: dict[str, dict[str, Any]] = {"gridenv/Pricing-v0": {}, "gridenv/Guided-v0": guided}
    for name, arguments in (general | built_in).items():
        if name not in gym.registry:
            gym.register(
                name,
                entry_point="gridenv.envs.single:PricingEnv",
                vector_entry_point="gridenv.envs.vector:PricingVectorEnv",
                kwargs=arguments,
            )
    if "gridenv/DayAhead-v0" not in gym.registry:
        gym.register("gridenv/DayAhead-v0", entry_point="gridenv.envs.day_ahead:DayAheadEnv")
    if SEASON_ID not in gym.registry:
        gym.register(
            SEASON_ID,
            entry_point="gridenv.envs.season:SeasonEnv",
            vector_entry_point="gridenv.envs.vector:PricingVectorEnv",
            kwargs={"scenario": "unknown-street", "days": SEASON_DAYS},
        )
