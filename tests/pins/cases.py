"""What is pinned. A case's name is that of its file in tests/stored/pins."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym

from tests.pins.plays import (
    baseline_scores,
    batched_trajectory,
    checksums,
    creatures_of_habit,
    day_ahead_trajectory,
    discrete_trajectory,
    greedy_allocation,
    optimal_allocation,
    optimal_welfare,
    parallel_trajectory,
    root_marginal,
    root_value,
    sb3_trajectory,
    scores,
    season_trajectory,
    steady_homes,
    totals_trajectory,
    training_rewards,
    trajectory,
)
from tests.pins.scenarios import DIFFERENCES, NAMES, STREETS

FOLDER = Path(__file__).parents[1] / "stored" / "pins"

# Shares of a series' largest value.
CLOSED_FORM = 1e-8
OPTIMAL_WELFARE = 1e-6
TRAINING = 1e-5  # such a reward holds differences of float32 observations
SEARCHED = 1e-4  # of a return, in which a search's small errors mostly cancel
CLEARED = 1e-3  # a search for the price stops at its own precision
SOLVED = 5e-4  # an allocation is only as good as the square root of the solver's gap

METRICS = (
    *("returns", "curtailments", "bills", "revenue", "cost", "peak_load", "load_factor"),
    *("ramping", "unused_supply", "price_volatility", "surplus_gini"),
)
GAPS = ("return", "gap", "gap_iqm", "absolute_gap", "gap_closed")
BILLS = ("returns", "bills", "revenue", "cost", "surplus_gini")
SUMMED_IDS = """Pricing-v0 PaperSmall-v0 PaperLarge-v0 SysSpot-v0 Sys2-v0
    OptControl-v0 PaperSmallNoisy-v0 PaperLargeNoisy-v0 SolarDay-v0 WindSpot-v0
    CityWeek-v0 EvStreet-v0 WinterStreet-v0 SolarStreet-v0"""
SLOW_TO_PLAN = ["CityWeek-v0"]


class Case(NamedTuple):
    values: partial  # given a scratch folder. Its keywords are the options that it pins
    tolerance: float = CLOSED_FORM
    needs: str | None = None  # an optional package


def _trajectory_cases():
    cases = {}

    def add(label, name, tolerance=CLOSED_FORM, **options):
        cases[label] = Case(partial(trajectory, name, **options), tolerance)

    for env_id in gym.registry:
        if env_id == "gridenv/DayAhead-v0":
            cases["id-DayAhead-v0"] = Case(
                partial(day_ahead_trajectory, "ev-street-week", households="reactive")
            )
        elif env_id == "gridenv/Season-v0":
            for label, split in (("id-Season-v0", "train"), ("unknown-street.stress", "stress")):
                played = partial(season_trajectory, "unknown-street", split=split, days=16)
                cases[label] = Case(played, 1e-7)
        elif env_id.startswith("gridenv/SimbenchStreet"):
            played = partial(totals_trajectory, env_id, lookahead=2)
            cases[env_id.replace("gridenv/", "id-")] = Case(played, needs="simbench")
        elif env_id.startswith("gridenv/"):
            tolerance = CLEARED if env_id == "gridenv/Guided-v0" else CLOSED_FORM
            add(env_id.replace("gridenv/", "id-"), env_id, tolerance, lookahead=2)
    for name in ("random", "random-market"):
        add(f"{name}.guided", name, CLEARED, guided=True, shaped=True, lookahead=3)
    for name in NAMES:
        add(f"{name}.reactive", name, lookahead=2)
    for name in ("plain", "capped", "random", "data"):
        for lookahead in (0, 1, "full"):
            add(f"{name}.lookahead-{lookahead}", name, lookahead=lookahead)
        add(f"{name}.households-observed", name, observation="households", split="test")
        add(f"{name}.myopic", name, households="myopic")
        add(f"{name}.function", name, households=creatures_of_habit, lookahead=2)
    for name in ("plain", "losses", "roofs", "quadratic", "capped", "random", "data-market"):
        add(f"{name}.planning", name, SOLVED, households="planning", lookahead=3)
    add("capped-market.planning", "capped-market", SOLVED, households="planning", lookahead="full")
    for name in ("roofs", "capped"):
        add(f"{name}.price-of-zero", name, posts_zero=True)
    for name in ("plain", "capped"):
        add(f"{name}.own-utility", name, 1e-6, utility=(root_value, root_marginal), lookahead=2)
    add("data.stress", "data", split="stress", shortage_penalty=0.3)
    for name in (*STREETS, "operated-street"):
        add(f"{name}.reactive", name, lookahead=2)
        add(f"{name}.zonal", name, lookahead=2, zonal=True, observation="households")
        add(f"{name}.myopic", name, households="myopic")
        add(f"{name}.planning", name, SOLVED, households="planning", lookahead=3)
    add("street.zonal-planning", "street", SOLVED, households="planning", lookahead=3, zonal=True)
    add("street.function", "street", households=steady_homes, lookahead=2, zonal=True)
    guided = {"guided": True, "lookahead": 2}
    for name in ("plain", "random", "random-market", *STREETS):
        add(f"{name}.guided-unshaped", name, CLEARED, **guided)
    for name in STREETS:
        add(f"{name}.guided", name, CLEARED, **guided, shaped=True)
        add(f"{name}.guided-zonal", name, CLEARED, **guided, shaped=True, zonal=True)
    for name in ("random", "street"):
        for kind in ("myopic", "planning"):
            add(f"{name}.guided-{kind}", name, CLEARED, **guided, shaped=True, households=kind)
    return cases


def _other_env_cases():
    cases = {}

    def add(label, play, tolerance=CLOSED_FORM, **options):
        cases[label] = Case(partial(play, label.partition(".")[0], **options), tolerance)

    others = {"observation": "households", "split": "test", "shortage_penalty": 0.3, "zonal": True}
    for name in ("plain-days", "street"):
        add(f"{name}.day-ahead-reactive", day_ahead_trajectory, households="reactive")
        add(f"{name}.day-ahead-myopic", day_ahead_trajectory, households="myopic")
        add(f"{name}.day-ahead-function", day_ahead_trajectory, households=steady_homes)
        add(f"{name}.day-ahead-planning", day_ahead_trajectory, SOLVED, households="planning")
    add("street.day-ahead-zonal", day_ahead_trajectory, households="reactive", **others)
    own = {"households": "reactive", "utility": (root_value, root_marginal)}
    add("plain-days.day-ahead-own-utility", day_ahead_trajectory, 1e-6, **own)
    add("plain-days.day-ahead-option", trajectory, day_ahead=True)
    add("plain-days.batched-day-ahead", batched_trajectory, day_ahead=True)
    add("plain-days.sb3-day-ahead", sb3_trajectory, day_ahead=True)
    season = {"days": 3, "split": "test", "shortage_penalty": 0.3}
    for kind in ("planning", "reactive", "myopic", steady_homes):
        label = f"ev-street.season-{kind if isinstance(kind, str) else 'function'}"
        add(label, season_trajectory, SOLVED, households=kind, **season)
    add(
        "unknown-street.season-option", season_trajectory, 1e-7, env_id="gridenv/Pricing-v0", days=2
    )
    add("unknown-street.batched-season", batched_trajectory, 1e-7, days=9)
    add("unknown-street.sb3-season", sb3_trajectory, 1e-7, days=9)
    add("street.parallel", parallel_trajectory, lookahead=2)
    add("street.parallel-zonal", parallel_trajectory, **others)
    add("random.discrete", discrete_trajectory)
    add("street.discrete", discrete_trajectory, prices=[0.1, 0.2, 0.3], rises=[0, 0.05])
    add("random.batched-consecutive", batched_trajectory, consecutive_seeds=True)
    add("street.batched", batched_trajectory, households="myopic", max_episode_steps=7, **others)
    guided = {"guided": True, "shaped": True, "lookahead": 2}
    add("street.batched-guided", batched_trajectory, CLEARED, autoreset_mode="SameStep", **guided)
    add("random.sb3", sb3_trajectory, consecutive_seeds=True, full_info=False)
    add("random.sb3-guided", sb3_trajectory, CLEARED, **guided)
    add("street.sb3", sb3_trajectory, households="myopic", **others)

    for name in ("random", "street"):
        for algorithm in ("ppo", "sac"):
            label = f"{name}.training-{algorithm}"
            add(label, training_rewards, TRAINING, algorithm=algorithm)
            add(f"{label}-guided", training_rewards, CLEARED, algorithm=algorithm, guided=True)
    add("random.training-mixed", training_rewards, SOLVED, mixed_with="planning")
    add("street-of-batteries.training-zonal", training_rewards, TRAINING, zonal=True)
    day_ahead = {"day_ahead": True, "lookahead": 7}
    for algorithm in ("ppo", "sac"):
        label = f"street.training-{algorithm}-day-ahead"
        add(label, training_rewards, TRAINING, algorithm=algorithm, **day_ahead)
    return cases


def _other_cases():
    cases = {"optimal-welfare": Case(partial(optimal_welfare, NAMES), OPTIMAL_WELFARE)}
    for name in ("random", "data"):
        cases[f"{name}.batched"] = Case(partial(batched_trajectory, name, lookahead=2))
    cases["capped.parallel"] = Case(partial(parallel_trajectory, "capped", lookahead=2))
    cases["random.parallel"] = Case(
        partial(parallel_trajectory, "random", observation="households")
    )
    for name in [*DIFFERENCES, "random", "data"]:
        cases[f"{name}.greedy"] = Case(partial(greedy_allocation, name), 1e-7)
    for name in ("losses", "capped", "capped-market", "random"):
        cases[f"{name}.optimum"] = Case(partial(optimal_allocation, name), SOLVED)
    for name in ("capped", "random-market", "data"):
        cases[f"{name}.metrics"] = Case(partial(scores, name, ["clearing"], METRICS), 1e-6)
        cases[f"{name}.gaps"] = Case(partial(scores, name, [], GAPS), 1e-4)
    tariffs = ["flat", "time-of-use", "pass-through", "online-gradient"]
    cases["wind-spot.metrics"] = Case(partial(scores, "wind-spot", tariffs, METRICS), 1e-6)
    solving = ["mpc", "oracle-prices"]
    cases["solar-day.returns"] = Case(partial(scores, "solar-day", solving, ["returns"]), SOLVED)
    searching = ["clearing", "mpc", "value-search"]
    for name in ("paper-small-noisy", "wind-spot", "ev-street", "winter-street", "solar-street"):
        played = partial(baseline_scores, name, searching, ["returns"])
        cases[f"{name}.searches"] = Case(played, SEARCHED)
    of_feeders = ["returns", "overload", "peak_loading"]
    played = partial(scores, "operated-street", ["clearing"], of_feeders)
    cases["operated-street.metrics"] = Case(played, SOLVED)
    for name in ("winter-street", "solar-street"):
        played = partial(baseline_scores, name, ["network-charge", "uncontrolled"], BILLS)
        cases[f"{name}.bills"] = Case(played, 1e-6)
    for kind in ("reactive", "myopic"):
        cases[f"checksums.{kind}"] = Case(partial(checksums, SUMMED_IDS.split(), kind), 1e-7)
    planned = [name for name in SUMMED_IDS.split() if name not in SLOW_TO_PLAN]
    cases["checksums.planning"] = Case(partial(checksums, planned, "planning"), 1e-4)
    return cases


CASES = _trajectory_cases() | _other_env_cases() | _other_cases()
