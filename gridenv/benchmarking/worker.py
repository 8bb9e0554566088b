"""Does one trial, a task with a seed: `python -m gridenv.benchmarking.worker SCRATCH OUT`."""

import os
import pickle
import random
import sys
import time
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from gridenv import files
from gridenv.benchmarking.env_maker import EnvMaker
from gridenv.benchmarking.suite import SuiteTask
from gridenv.benchmarking.trial import FORMAT, OUTPUT_FILE, score_on_test
from gridenv.benchmarking.user_code import UserCode, own_modules
from gridenv.errors import GridenvError, InputError
from gridenv.sweeps.serving import serve
from gridenv.sweeps.tasks import CODE_FILE, SCORE_FILES


def _work(request: dict[str, Any], scratch: Path, out: Path) -> None:
    code: UserCode = pickle.loads((scratch / CODE_FILE).read_bytes())
    task, seed = SuiteTask(**request["task"]), request["seed"]
    make_env, sys.argv = EnvMaker(task, seed), [code.file or code.name]
    files.replace(out / OUTPUT_FILE, "")
    with (out / OUTPUT_FILE).open("ab") as output:
        errors = os.dup(2)
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    try:
        with make_env.training():
            train = code.load()
            _seed_libraries(seed)
            start = time.perf_counter()
            trained = train(make_env, task.steps, seed)
            seconds = time.perf_counter() - start
        scores = score_on_test(task, trained, make_env.policy_options())
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        raise InputError(_described(error, code)) from None
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        os.dup2(errors, 2)
    cost = {"steps": make_env.steps_used, "seconds": seconds, "modules": own_modules()}
    files.replace(out / SCORE_FILES["test"], files.to_json({"format": FORMAT} | scores | cost))


def _seed_libraries(seed: int) -> None:
    """Their global generators, for code that draws from those."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _described(error: BaseException, code: UserCode) -> str:
    """In one line, with the last place in the user's own code that it passed."""
    own = {code.file, *own_modules()}
    frames = [one for one in traceback.extract_tb(error.__traceback__) if one.filename in own]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    kind = "" if isinstance(error, GridenvError) else f"{type(error).__name__}: "
    return " ".join(f"{kind}{error}{place}".split())


if __name__ == "__main__":
    serve(_work)
