"""Times PPO on solar-day to a gap of about 1%, which is where the default run ends."""

import tempfile
import time
from typing import Any

import gridenv
from train.records import Board, board_of

# The two short runs were chosen on validation episodes.
SHORTER = {"steps": 1_200_000, "learning_rate": 2e-3, "twins": 8}
RUNS: dict[str, dict[str, Any]] = {
    "The default settings": {},
    "Settings for a shorter run": SHORTER | {"first_noise": 0.04, "last_noise": 0.003},
    "Guided, for 150,000 steps": {"guided": True, "steps": 150_000},
}


def timed_run(name: str) -> Board:
    """One of `RUNS`: its time once the kernels are compiled, and its scores on test episodes."""
    settings = RUNS[name]
    with tempfile.TemporaryDirectory() as folder:
        brief: dict[str, Any] = settings | {"steps": 20_000}
        gridenv.train("solar-day", f"{folder}/compiling", **brief)
        start = time.perf_counter()
        run = gridenv.train("solar-day", f"{folder}/timed", **settings)
        minutes = (time.perf_counter() - start) / 60
        scores = run.evaluate(baselines=[])
    return board_of(scores, {"ppo": scores.policies["ppo"] | {"training_minutes": minutes}}, name)
