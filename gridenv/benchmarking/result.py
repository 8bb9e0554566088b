"""`BenchmarkResult`: an algorithm's scores on a suite, as data and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from gridenv import __version__, files
from gridenv.arrays import Floats
from gridenv.benchmarking.suite import QUICK_SUFFIX, SHIPPED, SUITES, Suite, SuiteTask
from gridenv.errors import InputError
from gridenv.evaluation.promises import misleads
from gridenv.evaluation.results import aligned, warning_lines
from gridenv.evaluation.statistics import stratified_iqm
from gridenv.model.checks import number, numbers
from gridenv.model.schema import check_keys, check_required, check_type

FORMAT = 1
RESULT_FILE = "benchmark.json"
ARRAY_FILE = "scores.npy"
_KEYS = ("name", "suite", "gridenv", "score", "score_ci", "tasks")
_TASK_KEYS = ("score", "scores", "zero", "one", "steps", "steps_used", "knows", "outlook_skill")


@dataclass(frozen=True, repr=False)
class BenchmarkResult:
    """An algorithm's scores. A task scores 0 at its best fixed tariff, and 1 at its best limit.

    Attributes:
        suite, gridenv: The suite's name, and the release that ran it.
        score: The interquartile mean of `scores`.
        score_ci: Its 95% interval, from resampling the seeds of each task.
        tasks: By name: the mean "score", the "scores" of each seed, and more. docs/benchmark.md
            lists the keys.
    """

    name: str
    suite: str
    gridenv: str
    score: float
    score_ci: list[float]
    tasks: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, name: str, suite: Suite, trials: Sequence[Sequence[Mapping[str, Any]]]) -> Self:
        """From the scores.json of each task's trials."""
        pairs = zip(suite.tasks, trials, strict=True)
        tasks = {task.scenario: _summary(task, own) for task, own in pairs}
        score, interval = stratified_iqm(np.array([one["scores"] for one in tasks.values()]).T)
        return cls(name, suite.name, __version__, score, interval, tasks)

    @property
    def scores(self) -> Floats:
        """[seeds, tasks]: the array that rliable takes for one algorithm."""
        return np.array([task["scores"] for task in self.tasks.values()]).T

    def to_dict(self) -> dict[str, Any]:
        """The content of benchmark.json."""
        return {"format": FORMAT} | asdict(self) | {"scores": self.scores.tolist()}

    @classmethod
    def load(cls, path: Path) -> Self:
        stored = files.read_json(path, FORMAT)
        if "suite" not in stored:
            raise InputError(f"{path} is not a benchmark's result. For a run, give its folder.")
        try:
            check_keys("the result", stored, ["format", *_KEYS, "scores"])
            _check(stored)
        except InputError as error:
            raise files.damaged(path, str(error).removesuffix(".")) from None
        return cls(*(stored[key] for key in _KEYS))

    def __repr__(self) -> str:
        rows = [["task", "score", "worst seed", "best seed", "steps used", "0 is", "1 is"]]
        for name, task in self.tasks.items():
            ends = (f"{end(task['scores']):z.3f}" for end in (min, max))
            score = f"{task['score']:z.3f}{'*' if misleads(task) else ' '}"
            used = f"{max(task['steps_used']):,} of {task['steps']:,}"
            rows.append([name, score, *ends, used, task["zero"], task["one"]])
        (low, high), seeds = self.score_ci, len(self.scores)
        title = (
            f"{self.name} on {self.suite}: {self.score:z.3f} ({low:z.3f} to {high:z.3f}), the "
            f"interquartile mean of {len(self.tasks)} tasks and {seeds} seed{'s' * (seeds > 1)}"
        )
        notes = "\n".join(warning_lines(self.tasks))
        return "\n\n".join(filter(None, [title, aligned(rows, left=(0, 5, 6)), notes]))


def reference_results(suite: str) -> list[BenchmarkResult]:
    """Those that come with gridenv. A baseline does not train, so it suits a quick trial too."""
    whole = suite.removesuffix(QUICK_SUFFIX)
    paths = sorted(SHIPPED.glob(f"{whole}/*.json")) if whole in SUITES else []
    found = [BenchmarkResult.load(path) for path in paths]
    return [one for one in found if one.suite == suite or not _has_trained(one)]


def _has_trained(result: BenchmarkResult) -> bool:
    return any(any(task["steps_used"]) for task in result.tasks.values())


def _summary(task: SuiteTask, trials: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    returns = [float(np.mean(trial["returns"])) for trial in trials]
    skills = [trial["outlook_skill"] for trial in trials if trial["outlook_skill"] is not None]
    return {
        "score": task.score(float(np.mean(returns))),
        "scores": [task.score(one) for one in returns],
        "returns": returns,
        "outlook_skill": float(np.mean(skills)) if skills else None,
        "knows": "; or ".join(dict.fromkeys(trial["knows"] for trial in trials)),
        "steps_used": [trial["steps"] for trial in trials],
        "seconds": [trial["seconds"] for trial in trials],
    } | {key: value for key, value in task._asdict().items() if key != "scenario"}


def _check(stored: dict[str, Any]) -> None:
    for key in ("name", "suite", "gridenv"):
        check_type(key, stored[key], str)
    number("score", stored["score"], "any")
    shapes = {numbers("score_ci", stored["score_ci"], "any").shape == (2,)}
    seeds = set()
    for name, task in check_type("tasks", stored["tasks"], dict).items():
        check_required(name, task, _TASK_KEYS)
        number(f"The score of {name}", task["score"], "any")
        number(f"The outlook_skill of {name}", task["outlook_skill"] or 0, "any")
        seeds.add(numbers(f"The scores of {name}", task["scores"], "any").shape)
    if shapes != {True} or [len(shape) for shape in seeds] != [1]:
        raise InputError("its lists are not whole")
