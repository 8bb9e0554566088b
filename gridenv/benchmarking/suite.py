"""`Suite`: the tasks of a benchmark. A suite never changes: a new one takes a new name."""

from pathlib import Path
from typing import NamedTuple

from gridenv.files import read_json
from gridenv.model.checks import choice

FORMAT = 1
SHIPPED = Path(__file__).parent / "shipped"
SUITES = ("gridenv-v1",)
QUICK_SUFFIX = "-quick"
_QUICK_SEEDS, _QUICK_SHARE = 2, 16


class SuiteTask(NamedTuple):
    """One problem of a suite.

    Attributes:
        days: The length of its seasons, or None if it is priced step by step.
        steps: The budget of env steps for each seed.
        episodes: It is scored on so many test episodes, or seasons, from the first.
        zero, one: The names of what scores 0 and of what scores 1.
        zero_return, one_return: Their mean returns on those episodes.
    """

    scenario: str
    days: int | None
    steps: int
    episodes: int
    zero: str
    zero_return: float
    one: str
    one_return: float

    def score(self, mean_return: float) -> float:
        return (mean_return - self.zero_return) / (self.one_return - self.zero_return)


class Suite(NamedTuple):
    name: str
    seeds: tuple[int, ...]
    tasks: tuple[SuiteTask, ...]

    def quick(self) -> "Suite":
        """A trial of it. The name differs, since its scores compare only with each other."""
        tasks = tuple(task._replace(steps=task.steps // _QUICK_SHARE) for task in self.tasks)
        return Suite(self.name + QUICK_SUFFIX, self.seeds[:_QUICK_SEEDS], tasks)


def load_suite(name: str) -> Suite:
    stored = read_json(SHIPPED / f"{choice('suite', name, SUITES)}.json", FORMAT)
    return Suite(name, tuple(stored["seeds"]), tuple(SuiteTask(**one) for one in stored["tasks"]))
