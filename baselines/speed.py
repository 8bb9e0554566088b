"""Measures every speed figure in one run.

    python -m baselines.speed [peers] [hints] [growth] [scale] [training] [start-up]

It takes about half an hour, and wants an idle Linux machine.
"""

import argparse
from collections.abc import Callable
from functools import partial

from baselines import hints, init_time, peers, scale, start_up, training_time
from baselines.paper import markdown
from gridenv.loading import load_scenario
from gridenv.scenarios.builtin import solar_day
from train.records import save_record
from train.tables import training_times


def duration(seconds: float) -> str:
    unit, length = next(
        pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)) if seconds >= pair[1]
    )
    return f"{seconds / length:.3g} {unit}"


def peer_table() -> str:
    cases: tuple[tuple[str, str, Callable[[], tuple[float, float]]], ...] = (
        ("One env through `gym.make`, 20 homes", "`Pendulum-v1`", peers.single_env),
        (
            "1,024 `solar-day` envs, per env step",
            "`Pendulum-v1`",
            lambda: peers.batched_envs(solar_day(), 20),
        ),
        *(
            (
                f"1,024 `{name}` envs, per env step",
                "`Pendulum-v1`",
                partial(peers.batched_envs, load_scenario(name), 5),
            )
            for name in ("ev-street", "winter-street")
        ),
        (
            "1,024 envs of a street with every device, per env step",
            "`Pendulum-v1`",
            lambda: peers.batched_envs(peers.street(), 3),
        ),
        ("A day of 40 planning homes on `ev-street`", "A step of `Pendulum-v1`", peers.day_ahead),
        ("1,024 seasons, per day", "A step of `Pendulum-v1`", peers.seasons),
        ("4,096 seasons, per day", "A step of `Pendulum-v1`", lambda: peers.seasons(4096)),
        ("`solve`, 20 × 24", "Clarabel's solve time", lambda: peers.solving(solar_day())),
        ("`solve`, 1,000 × 24", "Clarabel's solve time", lambda: peers.solving(solar_day(1000))),
        (
            "`solve`, a street of 40 × 24",
            "Clarabel's solve time",
            lambda: peers.solving(peers.street(), "qdldl"),
        ),
        ("A step of 20 planning homes", "Parametrised CVXPY", peers.planning),
        (
            "`gridenv init`, 500 homes × a year of half hours",
            "pandas reading, parsing and pivoting it",
            init_time.beside_pandas,
        ),
    )
    rows = []
    for work, peer, measure in cases:
        ours, theirs = measure()
        rows.append([work, duration(ours), peer, duration(theirs), f"{theirs / ours:.3g}×"])
    return markdown(["Work", "gridenv", "Beside", "Its time", "Ratio"], rows)


def hints_table() -> str:
    rows = [
        [work, f"{unhinted / hinted:.2f}×"]
        for work, (hinted, unhinted) in hints.with_and_without().items()
    ]
    return markdown(["Work", "Time without the hints"], rows)


def size(homes: int, days: int) -> str:
    return f"{homes:,} × {24 * days:,}"


def growth_table() -> str:
    longer = [((homes, days), (homes, 10 * days)) for homes, days in ((20, 1), (20, 10), (300, 4))]
    rows = []
    for small, large in (*longer, ((2000, 1), (20_000, 1))):
        less, more = scale.solve_growth(small, large)
        rows.append([size(*small), size(*large), f"{more / less:.1f}×"])
    return markdown(["Homes × steps", "Ten times as large", "Time of `solve` grows by"], rows)


def scale_table() -> str:
    rows = []
    for homes, days in ((100_000, 1), (20, 365), (1000, 365)):
        row = [size(homes, days)]
        for case in (scale.solve_seconds, scale.step_seconds):
            seconds, memory = scale.alone(case, homes, days)
            row += [duration(seconds), f"{memory:.2f} GB"]
        rows.append(row)
    table = markdown(
        ["Homes × steps", "`solve`", "Peak memory", "A reactive step", "Peak memory"], rows
    )
    grown = scale.alone(scale.growth_megabytes, 1_000_000)[0]
    return f"{table}\n\nA million steps change resident memory by {grown:+.1f} MB."


def training_table(is_recorded: bool = False) -> str:
    boards = [training_time.timed_run(name) for name in training_time.RUNS]
    if is_recorded:
        save_record("training-time", "python -m baselines.speed --record", boards)
    table = markdown(*training_times(boards))
    return f"{table}\n\nThe env takes {peers.share_of_training():.1%} of PPO's training time."


def start_up_table() -> str:
    rows = [
        [name, *map(duration, start_up.cold_and_warm(arguments))]
        for name, arguments in start_up.COMMANDS.items()
    ]
    table = markdown(["Command", "Empty cache", "Warm cache"], rows)
    first, later = map(duration, start_up.quick_trial())
    return f"{table}\n\nA quick trial takes {first}, and {later} once its baselines are tuned."


def main() -> None:
    tables: dict[str, Callable[[], str]] = {
        "peers": peer_table,
        "hints": hints_table,
        "growth": growth_table,
        "scale": scale_table,
        "training": training_table,
        "start-up": start_up_table,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(tables)} (default: all)")
    parser.add_argument("--record", action="store_true", help="keep training's scores in docs")
    args = parser.parse_args()
    tables["training"] = partial(training_table, args.record)
    for part in args.parts or tables:
        if part not in tables:
            parser.error(f"unknown part {part!r}")
        print(f"## {part}\n\n{tables[part]()}\n", flush=True)


if __name__ == "__main__":
    main()
