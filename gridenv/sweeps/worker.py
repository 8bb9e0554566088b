"""Does one task of a sweep: `python -m gridenv.sweeps.worker SCRATCH OUT`."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

from gridenv import files
from gridenv.errors import InputError
from gridenv.evaluation.compare import evaluate
from gridenv.loading import load_scenario
from gridenv.rl.runs import RUN_FILE, Run, installed_versions
from gridenv.rl.training import train
from gridenv.sweeps.serving import serve
from gridenv.sweeps.tasks import SCENARIO_FILE, SCORE_FILES


def _work(request: dict[str, Any], scratch: Path, out: Path) -> None:
    scenario = load_scenario(files.read_json(scratch / SCENARIO_FILE, sys.maxsize))
    if "settings" in request:
        _check_started_by_this_version(out)
        run = train(scenario, out, resume=True, **request["settings"])
        score = partial(run.evaluate, baselines=[])
    else:
        options = {k: request[k] for k in request.keys() & {"baselines", "households", "day_ahead"}}
        score = partial(evaluate, **options)
    for split, name in SCORE_FILES.items():
        if split in scenario.splits:
            scores = score(scenario, split=split, episodes=request["episodes"])
            files.replace(out / name, files.to_json(scores.to_dict()))


def _check_started_by_this_version(out: Path) -> None:
    """`train` would only warn, and nobody reads this process's warnings."""
    if (out / RUN_FILE).exists():
        started_by = Run.load(out).versions.get("gridenv")
        if started_by != installed_versions()["gridenv"]:
            raise InputError(
                f"Its run was started by gridenv {started_by}. Finish it with that version, or "
                "remove the hidden .unfinished folder of this task to start it afresh."
            )


if __name__ == "__main__":
    serve(_work)
