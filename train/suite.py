"""Works out the ends of a new suite's scale, and the baselines' results on a suite.

    python -m train.suite                        # the baselines
    python -m train.suite runs/benchmark/*       # ship these results instead

A suite's file is written only if it does not exist, since a released suite never changes.
"""

import argparse
from pathlib import Path
from typing import Any

import gridenv
from gridenv import files
from gridenv.benchmarking.result import RESULT_FILE, BenchmarkResult
from gridenv.benchmarking.suite import FORMAT, SHIPPED, SUITES, Suite, SuiteTask, load_suite
from gridenv.benchmarking.trial import played_on_test, request_of
from gridenv.evaluation.compare import baseline_names
from gridenv.policies.catalogue import baseline
from gridenv.policies.season import catalogue as season_baselines
from gridenv.scenarios.names import FAMILIES, SEASON_DAYS

SEEDS = [0, 1, 2, 3, 4]
BUDGETS = {
    "paper-small": 2**16,
    **dict.fromkeys(("solar-day", "wind-spot", "ev-street", "winter-street"), 2**17),
    "unknown-street": 2**17,
}
FIXED_TARIFFS = ("flat", "time-of-use", "spot", "pass-through", "network-charge", "fixed-tariff")
# Each row plays the first of its baselines that suits a task.
BASELINE_ROWS = {
    "model-based": ("mpc", "identify"),
    "simple-rule": ("feedback", "online-gradient", "dual-ascent"),
}


def suitable(scenario: str) -> list[str]:
    days = SEASON_DAYS if scenario in FAMILIES else None
    return baseline_names(gridenv.load_scenario(scenario), None, days=days)


def measured_task(scenario: str, steps: int) -> SuiteTask:
    is_season, is_known = scenario in FAMILIES, gridenv.load_scenario(scenario).deterministic
    # Where nothing is uncertain, a time-of-use tariff is the optimum.
    tariffs = ["flat"] if is_known else [one for one in FIXED_TARIFFS if one in suitable(scenario)]
    scores = gridenv.evaluate(scenario, baselines=tariffs + ["informed"] * is_season)
    returns = {name: score["return"] for name, score in scores.policies.items()}
    if scores.causal_bound:
        returns["causal bound"] = scores.causal_bound["return"]
    zero = max(tariffs, key=returns.__getitem__)
    one = next(name for name in ("informed", "causal bound", "optimal") if name in returns)
    ends = zero, round(returns[zero], 6), one, round(returns[one], 6)
    return SuiteTask(scenario, SEASON_DAYS if is_season else None, steps, scores.episodes, *ends)


def baseline_trial(task: SuiteTask, row: str) -> dict[str, Any]:
    name = next(one for one in BASELINE_ROWS[row] if one in suitable(task.scenario))
    request = request_of(task)
    player = (season_baselines.baseline if task.days else baseline)(name, *request[:2])
    played = played_on_test(task, player, request)
    return played | {"knows": f"{name}: {played['knows']}", "steps": 0, "seconds": 0.0}


def ship(result: BenchmarkResult) -> None:
    file = SHIPPED / result.suite / f"{result.name}.json"
    files.replace(file, files.to_json(result.to_dict(), indent=1))
    print(result, end="\n\n", flush=True)


def ship_baselines(suite: Suite) -> None:
    for row in BASELINE_ROWS:
        ship(BenchmarkResult.of(row, suite, [[baseline_trial(task, row)] for task in suite.tasks]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="*", help="folders of gridenv benchmark")
    folders, file = parser.parse_args().results, SHIPPED / f"{SUITES[-1]}.json"
    if not file.exists():
        tasks = [measured_task(*pair)._asdict() for pair in BUDGETS.items()]
        files.replace(file, files.to_json({"format": FORMAT, "seeds": SEEDS, "tasks": tasks}, 1))
    for folder in folders:
        ship(BenchmarkResult.load(folder / RESULT_FILE))
    if not folders:
        ship_baselines(load_suite(SUITES[-1]))


if __name__ == "__main__":
    main()
