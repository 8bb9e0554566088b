"""Times the headline work with and without the compiler hints, in two processes that take turns."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import gymnasium as gym

import gridenv
from baselines.timers import Timer, batch_stepping, for_each, in_turns, stepping
from gridenv.compiled.pipeline import Pipeline

COMPILING = "Compiling the kernels for all of these"
_ROOT = Path(__file__).parents[1]


def _solving(name: str, count: int) -> Timer:
    problems = [gridenv.load_scenario(name).draw(seed) for seed in range(count)]
    return for_each(gridenv.solve, problems)


def _batch(name: str, days: int) -> Timer:
    return batch_stepping(gym.make_vec("gridenv/Pricing-v0", 1024, scenario=name), days)


WORK: dict[str, Callable[[], Timer]] = {
    "One `solar-day` env": lambda: stepping(gym.make("gridenv/SolarDay-v0"), 12_000),
    "1,024 `solar-day` envs": lambda: _batch("solar-day", 10),
    "1,024 `ev-street` envs": lambda: _batch("ev-street", 2),
    "`solve`, `solar-day`": lambda: _solving("solar-day", 200),
    "`solve`, `ev-street`": lambda: _solving("ev-street", 20),
}


def with_and_without() -> dict[str, tuple[float, float]]:
    """The seconds for each piece of work, with hints and without: the fastest of 15 turns."""
    with _process("with") as hinted, _process("without") as unhinted:
        compiling = hinted(COMPILING)(), unhinted(COMPILING)()
        times = {work: in_turns(hinted(work), unhinted(work), 15, min) for work in WORK}
    return times | {COMPILING: compiling}


@contextlib.contextmanager
def _process(hints: str) -> Iterator[Callable[[str], Timer]]:
    """It starts with an empty cache, and fails if numba has broken the hints."""
    strict = "-Werror:gridenv's compiler hints"
    with (
        tempfile.TemporaryDirectory() as cache,
        subprocess.Popen(
            [sys.executable, strict, "-m", "baselines.hints", hints],
            cwd=_ROOT,
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):

        def seconds(work: str) -> float:
            assert process.stdin and process.stdout
            print(work, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield lambda work: lambda: seconds(work)


def _serve() -> None:
    """Answers each name that it reads with the seconds that the work took."""
    timers: dict[str, Timer] = {}

    def compile_all() -> float:
        start = time.perf_counter()
        for work, make_timer in WORK.items():
            timers[work] = make_timer()
            timers[work]()
        return time.perf_counter() - start

    timers[COMPILING] = compile_all
    for work in map(str.strip, sys.stdin):
        print(timers[work](), flush=True)


if __name__ == "__main__":
    Pipeline.hints_wanted = sys.argv[1] == "with"
    _serve()
