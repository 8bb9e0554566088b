"""Compiles kernels ahead of their use, in several processes. Each job uses some of them once."""

import atexit
import contextlib
import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridenv.compiled import waiting
from gridenv.compiled.cache import cache_root
from gridenv.compiled.threads import thread_count
from gridenv.errors import InputError

# Each kernel is compiled once for scenarios with devices, and once for those without.
_SCENARIOS = {True: "ev-street", False: "paper-small-noisy"}
_WORKER = "import sys; from gridenv.precompile import _work; _work(sys.argv[1], sys.argv[2:])"


def _solve(scenario: Any) -> None:
    from gridenv.oracles.methods import solve

    solve(scenario.draw(0))


def _allocate_greedily(scenario: Any) -> None:
    from gridenv.oracles.greedy import greedy

    greedy(scenario.draw(0))


def _step(scenario: Any, **options: Any) -> None:
    from gridenv.envs.vector import PricingVectorEnv

    envs = PricingVectorEnv(2, scenario, **options)
    envs.reset(seed=0)
    envs.step(np.zeros(envs.action_space.shape or ()))


def _allocate_causally(scenario: Any) -> None:
    from gridenv.causal.allocation import Allocator
    from gridenv.causal.values import GIVEN
    from gridenv.scenarios.noise import first_episodes

    episodes = scenario.episodes(first_episodes("train", 1))
    next(Allocator(scenario).play(episodes, lambda seen: np.ones((len(seen.own), len(GIVEN)))))


def _guide(scenario: Any) -> None:
    _step(scenario, guided=True, shaped=True)


def _score(scenario: Any) -> None:
    from gridenv.evaluation.compare import evaluate

    evaluate(scenario, episodes=2)
    _step(scenario, households="planning")
    if scenario.equipment.slots:
        evaluate("unknown-street", episodes=1, baselines=["flat"])
    else:  # homes that are not basic have another kernel for their plans
        _step("solar-street", households="planning")


# In the order in which scoring needs them, under the names that `large` gives their kernels.
_FIRST_JOBS: dict[str, Callable[[Any], None]] = {
    "the solver": _solve,
    "the greedy baseline": _allocate_greedily,
    "the env's step": _step,
    "guidance": _guide,
    "the causal bound": _allocate_causally,
}
_JOBS = _FIRST_JOBS | {"scoring": _score}


def _work(scenario_name: str, jobs: Sequence[str]) -> None:
    from gridenv.loading import load_scenario

    waiting.Announcer.announced = True
    scenario = load_scenario(scenario_name)
    for job in jobs:
        _JOBS[job](scenario)


@contextlib.contextmanager
def _worker(has_devices: bool, jobs: Sequence[str], errors: int | None) -> Iterator[Any]:
    """It is stopped on leaving, which loses nothing that it has finished."""
    paths = os.pathsep.join([str(Path(__file__).parents[1]), *filter(None, sys.path)])
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER, _SCENARIOS[has_devices], *jobs],
        env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(cache_root())},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=errors,
        start_new_session=True,  # so that Ctrl-C reaches only the command, which reports it
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def with_spare_cores() -> Iterator[None]:
    """Once a large kernel is missing from the cache, compile the others beside it."""
    with contextlib.ExitStack() as workers:
        started: set[bool] = set()

        def start(name: str, has_devices: bool) -> None:
            if has_devices in started or not cache_root():
                return
            started.add(has_devices)
            atexit.register(gc.freeze)  # collecting the compiler's objects at exit takes a second
            jobs = [job for job in _FIRST_JOBS if job != name]
            count = min(thread_count() - 1, len(jobs))
            for k in range(count):
                with contextlib.suppress(OSError):  # this process then compiles them itself
                    workers.enter_context(_worker(has_devices, jobs[k::count], subprocess.DEVNULL))

        waiting.listeners.append(start)
        try:
            yield
        finally:
            waiting.listeners.remove(start)


def fill_cache(with_devices: Sequence[bool]) -> tuple[Path, bool]:
    """Compile the kernels of scenarios with devices, without them, or both.

    Returns the folder, and whether any process failed.
    """
    folder = cache_root()
    if folder is None:
        raise InputError("No cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    solver, *others = _JOBS
    is_split = thread_count() >= 2 * len(with_devices)
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(_worker(has_devices, jobs, None))
            for has_devices in with_devices
            for jobs in ([[solver], others] if is_split else [list(_JOBS)])
        ]
        statuses = [process.wait() for process in processes]
    return folder, any(statuses)
