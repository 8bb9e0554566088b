"""Writes every table of scores into the README and the manual: python -m train.tables

A table follows a line `<!-- table: NAME -->`. Its figures come from docs/records, and the
benchmark's from the results that gridenv ships. The paper's small table is worked out afresh.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from baselines.paper import greedy_gaps, markdown
from gridenv import files
from gridenv.benchmarking.env_maker import EnvMaker
from gridenv.benchmarking.result import reference_results
from gridenv.benchmarking.suite import SUITES, load_suite
from gridenv.envs.registration import env_id
from gridenv.evaluation.promises import misleads
from gridenv.evaluation.results import percent
from gridenv.scenarios.names import BUILT_IN, FAMILIES, SEASON_DAYS, STREETS
from train.cells import code, figure, marked, scenario_of, skill, with_interval, with_seeds
from train.records import Board, board_in, boards_in

ROOT = Path(__file__).parents[1]
PAGES = (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
MARKED_TABLE = re.compile(r"^(<!-- table: ([\w-]+) -->)\n+(?:\|.*\n)*\n*", re.MULTILINE)
TOWNS = [name for name in BUILT_IN if name not in STREETS]
UNCERTAIN = ("solar-day", "wind-spot", "city-week")
TARIFFS = ("pass-through", "time-of-use", "flat")
Table = tuple[list[str], list[list[str]]]


def reference_returns() -> Table:
    rows = []
    for name in TOWNS:
        board = board_in("leaderboard", name)
        best, greedy = board["policies"]["optimal"], board["policies"]["greedy"]
        returns = f"{best['return']:.4f}", f"{greedy['return']:.4f}", marked(greedy)
        rows.append([code(name), code(env_id(name)), str(board["episodes"]), *returns])
    return ["Scenario", "Id", "Episodes", "Optimal", "Greedy", "Greedy's gap"], rows


def street_returns() -> Table:
    rows = []
    for name in STREETS:
        board = board_in("streets", name)
        best = board["policies"]["optimal"]["return"]
        rows.append([code(name), str(board["episodes"]), f"{best:,.2f}"])
    return ["Scenario", "Test episodes", "The optimum's return"], rows


def built_in() -> Table:
    rows = []
    for name in TOWNS:
        scores = board_in("leaderboard", name)["policies"]
        ppo = scores["ppo"]
        own = with_interval(ppo), percent(max(ppo["gap_by_seed"]), 2), percent(ppo["gap_closed"], 0)
        rows.append(
            [code(name), *own, *(marked(scores[one]) for one in ("guided-constant", "mpc"))]
        )
    titles = ["Scenario", "PPO", "Worst seed", "Greedy's gap closed"]
    return [*titles, "`guided-constant`", "`mpc`"], rows


def built_in_baselines() -> Table:
    baselines = ("mpc-sampled", "clearing", "online-gradient", *TARIFFS)
    boards = {name: board_in("leaderboard", name)["policies"] for name in TOWNS}
    return ["Scenario", *map(code, baselines)], [
        [code(name), *(marked(scores.get(one)) for one in baselines)]
        for name, scores in boards.items()
    ]


def off_policy() -> Table:
    scores = board_in("leaderboard", "solar-day")["policies"]
    return ["Learner", "Gap on `solar-day`"], [
        [name.upper(), with_interval(scores[name])] for name in ("td3", "sac")
    ]


def causal() -> Table:
    baselines, rows = ("value-search", "mpc", "greedy-paced", "greedy"), []
    for name in UNCERTAIN:
        board = board_in("leaderboard", name)
        scores = board["policies"]
        own = with_interval(board["causal_bound"]), with_interval(scores["causal"], "causal_gap")
        rows.append([code(name), *own, *(marked(scores[one], "causal_gap") for one in baselines)])
    return ["Scenario", "Unavoidable", "`causal`", *map(code, baselines)], rows


def guided() -> Table:
    rows, stock = [], board_in("stock-guided", "solar-day")["policies"]["stock"]
    for name in UNCERTAIN:
        scores = board_in("guided", name)["policies"]
        learners = {one.upper(): scores.get(f"{one}-guided") for one in ("ppo", "sac", "td3")}
        learners["Stock PPO"] = stock if name == "solar-day" else None
        baselines = [marked(scores[one]) for one in ("value-search", "greedy-paced")]
        for learner, score in learners.items():
            if score:
                own = with_interval(score), figure(score["causal_gap"], "gap")
                rows.append([code(name), learner, str(len(score["gap_by_seed"])), *own, *baselines])
                baselines = ["", ""]
    titles = ["Scenario", "Learner", "Seeds", "Gap", "Causal gap"]
    return [*titles, "Gap of `value-search`", "Gap of `greedy-paced`"], rows


def crisis() -> Table:
    test, stress = (board_in("crisis", "price-crisis", split=one) for one in ("test", "stress"))
    learners = {"ppo": "PPO", "ppo-ordinary": "PPO with `harder=0`", "ppo-guided": "Guided PPO"}
    names = learners | {name: code(name) for name in ("mpc", "greedy", "pass-through", "flat")}
    return ["Policy", "Gap on test days", "Gap in the crisis"], [
        [title]
        + [
            (with_seeds if name in learners else marked)(b["policies"][name])
            for b in (test, stress)
        ]
        for name, title in names.items()
    ]


def _street_boards() -> list[dict[str, Any]]:
    order = [name for name in STREETS if name != "ev-street-week"] + ["ev-street-week"]
    return sorted(boards_in("streets"), key=lambda b: (order.index(b["scenario"]), b["case"]))


def streets() -> Table:
    baselines, rows = ("feedback", "mpc", "clearing"), []
    for board in _street_boards():
        scores = board["policies"]
        ppo, tariff = scores["ppo"], min(scores[one]["absolute_gap"] for one in TARIFFS)
        own = with_seeds(ppo, "absolute_gap"), f"{ppo['absolute_gap'] / tariff:.2f}"
        others = (marked(scores.get(one), "absolute_gap") for one in baselines)
        rows.append([scenario_of(board), *own, percent(ppo["loss_closed"], 1), *others])
    return ["Scenario", "PPO", "Over the best tariff", "Loss closed", *map(code, baselines)], rows


def street_tariffs() -> Table:
    baselines = ("network-charge", *TARIFFS, "spot", "greedy", "uncontrolled")
    return ["Scenario", *map(code, baselines)], [
        [scenario_of(b), *(marked(b["policies"].get(one), "absolute_gap") for one in baselines)]
        for b in _street_boards()
    ]


def shipped() -> Table:
    rows = []
    for board in boards_in("shipped"):
        gap = "absolute_gap" if board["scenario"] in STREETS else "gap"
        for name in ("ppo", "ppo-guided"):
            if board["episodes"] > 1 and (score := board["policies"].get(name)):
                gaps = (figure(score[gap + tail], gap) for tail in ("", "_median", "_worst"))
                rows.append([scenario_of(board), code(name), *gaps, skill(score)])
    return ["Scenario", "Agent", "Gap", "Median", "Worst 5%", "Outlook skill"], rows


def transfer() -> Table:
    names = ("ppo", "ppo-guided", "mpc", "greedy")
    return ["Scenario", "Tested on", "PPO", "Guided PPO", "MPC", "Greedy"], [
        [code(board["scenario"]), board["case"], *(marked(board["policies"][one]) for one in names)]
        for board in boards_in("transfer")
    ]


def conditioning() -> Table:
    rows = []
    for board in boards_in("conditioning"):
        noisy, flat = (board["policies"][one]["absolute_gap"] for one in ("noisy", "flat"))
        figures = (f"{one:.2f}" for one in (noisy, flat, noisy / flat))
        rows.append([code(board["scenario"]), str(board["episodes"]), *figures])
    return ["Scenario", "Episodes", "Optimal prices ± 1%", "Flat", "Ratio"], rows


def season(split: str) -> Table:
    scores, rows = board_in("season", "unknown-street", split=split)["policies"], []
    for name, score in sorted(scores.items(), key=lambda item: item[1]["absolute_gap"]):
        low, high = (percent(end, 0) for end in score["headroom_closed_ci"])
        closed = percent(score["headroom_closed"], 1) + f" ({low} to {high})" * (low != high)
        tails = score["absolute_gap_median"], score["absolute_gap_worst"]
        figures = (
            f"{one:.2f}" for one in (*tails, *score["absolute_gap_by_half"], score["overload"])
        )
        title = code(name).replace(" without meters`", "`, without meters")
        rows.append([title, with_interval(score, "absolute_gap"), closed, *figures])
    titles = ["Policy", "Loss a day", "Headroom closed", "Median", "Worst 5%", "Days 1–14"]
    return [*titles, "Days 15–28", "Overload, kWh a day"], rows


def tariffs() -> Table:
    names, rows = ("agile", "three-level"), []
    for board in boards_in("tariffs"):
        scores, flat = [board["policies"][name] for name in names], board["policies"]["flat"]
        times = (one["absolute_gap"] / flat["absolute_gap"] for one in scores)
        cells = (
            f"{marked(one, 'absolute_gap')} ({k:.1f} times)"
            for one, k in zip(scores, times, strict=True)
        )
        rows.append([code(board["scenario"]), *cells])
    return ["Scenario", *map(code, names)], rows


def who_pays() -> Table:
    rows = []
    for kind, row in board_in("who-pays", "unknown-street")["by_kind"].items():
        counts = (str(row[key]) for key in ("homes", "winners", "losers"))
        changes = (f"{row[key]:+.2f}" for key in ("bill_change", "surplus_change"))
        rows.append([kind.capitalize(), *counts, f"{row['flat_bill']:.2f}", *changes])
    titles = ["Kind of home", "Homes", "Winners", "Losers", "Bill at the flat price"]
    return [*titles, "Change in bill", "Change in surplus"], rows


def suite() -> Table:
    rows = []
    for task in load_suite(SUITES[0]).tasks:
        env: Any = EnvMaker(task, 0)().unwrapped
        sizes = env.action_space.shape[0], env.observation_space.shape[0], env.batch.episode_actions
        counts = (f"{count:,}" for count in (*sizes, task.steps, task.episodes))
        rows.append([code(task.scenario), *counts, code(task.zero), task.one])
    titles = ["Task", "Action size", "Observation size", "Steps an episode", "Steps to train"]
    return [*titles, "Test episodes", "Scores 0", "Scores 1"], rows


def benchmark() -> Table:
    results, rows = sorted(reference_results(SUITES[0]), key=lambda one: -one.score), []
    for result in results:
        low, high = result.score_ci
        interval = f" ({low:z.2f} to {high:z.2f})" * (len(result.scores) > 1)
        own = result.tasks.values()
        tasks = (f"{task['score']:z.2f}" + "\\*" * misleads(task) for task in own)
        minutes = np.sum([task["seconds"] for task in own]) / 60
        cost = f"{minutes:.0f}" * bool(minutes)
        rows.append([code(result.name), f"{result.score:z.2f}{interval}", *tasks, cost])
    return ["Algorithm", "Score", *map(code, results[0].tasks), "Minutes"], rows


def training_times(boards: list[Board] | None = None) -> Table:
    rows = []
    for board in boards or boards_in("training-time"):
        ppo = board["policies"]["ppo"]
        rows.append([board["case"], f"{60 * ppo['training_minutes']:.1f} s", marked(ppo)])
    return ["PPO on `solar-day`", "Time", "Test gap"], rows


def readme() -> Table:
    problems = {
        "paper-small": "The paper's problem: 10 homes share a supply for 5 steps",
        "solar-day": "A day of 20 homes on cloudy solar power",
        "ev-street": "A day of 40 homes with cars, in euros",
        "unknown-street": "A day of the season, in euros",
    }
    rows = []
    for name, problem in problems.items():
        record, agent, rule, days = "leaderboard", "ppo", "guided-constant", 1
        if name == "ev-street":
            record, rule = "streets", "feedback"
        elif name in FAMILIES:
            record, agent, rule, days = "season", "learned", "dual-ascent", SEASON_DAYS
        scores = board_in(record, name)["policies"]
        optimum = scores["flat"]["return"] / days + scores["flat"]["absolute_gap"]
        decimals = 3 if name == "paper-small" else 2
        lost = (
            f"{score['absolute_gap']:.{decimals}f}" + "\\*" * misleads(score) if score else "n/a"
            for score in map(scores.get, (agent, "greedy", rule, "flat"))
        )
        rows.append([f"{problem} ({code(name)})", f"{optimum:.{decimals}f}", *lost])
    ways = (
        "a trained agent",
        "the paper's greedy rule",
        "a simple tuned rule",
        "the best flat price",
    )
    return ["Problem", "The optimum's welfare", *(f"Lost by {way}" for way in ways)], rows


TABLES: dict[str, Callable[[], Table]] = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(reference_returns, built_in, off_policy, causal, guided, crisis, streets, shipped),
        *(
            transfer,
            conditioning,
            tariffs,
            who_pays,
            greedy_gaps,
            suite,
            benchmark,
            readme,
            street_returns,
            built_in_baselines,
            street_tariffs,
            training_times,
        ),
    )
} | {f"season-{split}": partial(season, split) for split in ("test", "stress")}


def with_tables(page: str) -> str:
    """The page's text, with each marked table as the records give it."""
    return MARKED_TABLE.sub(
        lambda found: f"{found[1]}\n\n{markdown(*TABLES[found[2]]())}\n\n", page
    )


def main() -> None:
    for page in PAGES:
        text = page.read_text("utf-8")
        if (written := with_tables(text)) != text:
            files.replace(page, written)
            print(f"Rewrote {page.name}. Check that its prose still holds.")


if __name__ == "__main__":
    main()
