"""Times PPO on solar-day to a gap of about 1%, which is where the default run ends."""

import tempfile
import time
from typing import Any

import gridenv

# The two short runs were chosen on validation episodes.
SHORTER = {"steps": 1_200_000, "learning_rate": 2e-3, "twins": 8}
RUNS: dict[str, dict[str, Any]] = {
    "The default settings": {},
    "Settings for a shorter run": SHORTER | {"first_noise": 0.04, "last_noise": 0.003},
    "Guided, for 150,000 steps": {"guided": True, "steps": 150_000},
}


def seconds_and_gap(settings: dict[str, Any]) -> tuple[float, float]:
    """A run's time once the kernels are compiled, and its agent's gap on the test episodes."""
    with tempfile.TemporaryDirectory() as folder:
        brief: dict[str, Any] = settings | {"steps": 20_000}
        gridenv.train("solar-day", f"{folder}/compiling", **brief)
        start = time.perf_counter()
        run = gridenv.train("solar-day", f"{folder}/timed", **settings)
        seconds = time.perf_counter() - start
        return seconds, run.evaluate(baselines=[]).policies["ppo"]["gap"]
