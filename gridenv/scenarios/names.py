"""The built-in scenarios' names, apart from their definitions so that listing them is free.

A name means one version for good, in programs and in stored files. Version 0 has the bare name, as
solar-day, and a later one stands beside it, as solar-day-v1. Shipped agents and tuned baselines are
filed under the whole name, so each version has its own.
"""

import re

STREETS = {
    "ev-street": "40 homes with cars behind one transformer, from noon to noon",
    "winter-street": "40 homes with cars and heat pumps on three feeders",
    "solar-street": "40 homes with roofs, batteries and export, congested at midday",
    "ev-street-week": "ev-street for a week, on half-hour steps",
    "simbench-street": "93 homes of a SimBench grid, with cars and heat pumps (extra: simbench)",
    "simbench-street-v1": "simbench-street, in which no day's cars foretell another's",
}
BUILT_IN = {
    "paper-small": "Table I: 10 homes, 5 steps (SYSTEM)",
    "paper-large": "Table I: 20 homes, 7 steps (SYSTEM)",
    "sys-spot": "10 homes, 8 steps, a spot market with an evening peak (SYS_SPOT)",
    "sys2": "10 homes, 8 steps, capped supply with a cost that varies (SYS2)",
    "opt-control": "1 home, 12 steps, a convex cost that varies (OPT_CONTROL)",
    "paper-small-noisy": "paper-small with noise on supply and budgets",
    "paper-large-noisy": "paper-large with noise on supply and budgets",
    "solar-day": "20 unequal homes, 24 hours, cloudy solar over a small firm supply",
    "wind-spot": "20 unequal homes, 24 hours, wind and a spot market with spikes",
    "city-week": "1,000 homes, 168 hours, solar, wind, outages and random batteries",
    **STREETS,
}
# These are played as seasons, so they share one env id.
FAMILIES = {"unknown-street": "ev-street with hidden habits and a priced overload, for 28 days"}
SEASON_ID, SEASON_DAYS = "gridenv/Season-v0", 28


def split_version(name: str) -> tuple[str, int]:
    """The name without its version, and the version."""
    versioned = re.fullmatch(r"(.+)-v([1-9][0-9]{0,8})", name)
    if versioned is None:
        return name, 0
    return versioned[1], int(versioned[2])
