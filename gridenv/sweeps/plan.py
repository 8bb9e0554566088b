"""From a sweep file to its tasks. Everything is checked here, before anything runs."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridenv import __version__, files
from gridenv.errors import InputError, within
from gridenv.evaluation.compare import baseline_names, episode_count
from gridenv.loading import load_scenario
from gridenv.model.checks import choice, whole
from gridenv.model.tables import CELL, HOME, STEP
from gridenv.rl.folders import slug
from gridenv.rl.settings import ALGORITHMS, Settings
from gridenv.scenario_files.storing import stored_form
from gridenv.scenario_files.text import read_toml
from gridenv.scenarios.names import BUILT_IN
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.sweeps.tasks import FORMAT, SCORE_FILES, Task, digest

MAX_RUNS = 10_000
_GRID_KEYS = ("scenarios", "algorithms", "settings", "seeds", "episodes", "baselines")
# The rows that name a scenario's folder. A row added here would rename every folder.
_NAMING_STEPS = [STEP.supply, STEP.spot_price, STEP.unit_cost, STEP.quadratic_cost]
_NAMING_HOMES = [
    *(HOME.budget, HOME.capacity, HOME.initial_level, HOME.storage_cost),
    *(HOME.charge_efficiency, HOME.discharge_efficiency, HOME.max_charge, HOME.max_discharge),
]
_NAMING_CELLS = [CELL.peak, CELL.scale, CELL.exponent, CELL.max_use, CELL.rooftop_solar]
_UNNAMED = "default"


class _Subject:
    """A scenario, loaded and stored once for all of its tasks."""

    def __init__(self, source: str | Path) -> None:
        self.scenario = load_scenario(source)
        if self.scenario.is_family:
            raise InputError(
                f"{self.scenario.name} is played in seasons, which sweeps do not cover. "
                "Use gridenv run for each seed."
            )
        stored = stored_form(self.scenario)
        self._text = files.to_json(stored)
        # A built-in scenario is stored by name, so an episode vouches for its content. Single
        # precision hides the last digits, in which machines differ.
        draw = self.scenario.realise(first_episodes("test", 1))
        tables = [
            draw.steps[:, _NAMING_STEPS],
            draw.homes[:, _NAMING_HOMES],
            draw.cells[:, _NAMING_CELLS],
        ]
        with np.errstate(over="ignore"):
            episode = [table.astype(np.float32).tobytes().hex() for table in tables]
        self._folder = f"{slug(self.scenario.name)}-{digest([stored, episode])}"

    def task(self, stem: str, **request: Any) -> Task:
        """The request is stored as task.json. It also names the folder, so its keys must stay."""
        text = files.to_json({"format": FORMAT, "gridenv": __version__} | request, indent=1)
        return Task(f"{self._folder}/{stem}-{digest(request)}", text, self._text)


class _Plan:
    def __init__(self, home: Path) -> None:
        self._home = home
        self._subjects: dict[str | Path, _Subject] = {}
        self._runs: list[Task] = []
        self._baselines: dict[tuple[_Subject, str, bool, int | None], set[str]] = {}

    def add(self, grid: dict[str, Any]) -> None:
        if "scenarios" not in grid:
            raise InputError('scenarios is missing. Add scenarios = ["paper-small"].')
        subjects = [self._subject(name) for name in _listed("scenarios", grid["scenarios"], str)]
        algorithms = _listed("algorithms", grid.get("algorithms", ["ppo"]), str)
        seeds = [whole("seed", seed, 0) for seed in _listed("seeds", grid.get("seeds", [0]), int)]
        named = _named_settings(grid.get("settings", {_UNNAMED: {}}))
        for algorithm in algorithms:
            choice("algorithm", algorithm, ALGORITHMS)
        count = len(self._runs) + len(subjects) * len(algorithms) * len(named) * len(seeds)
        if count > MAX_RUNS:
            raise InputError(
                f"It asks for {count:,} runs, past the limit of {MAX_RUNS:,}. Split the file."
            )
        episodes = grid.get("episodes")
        listed = grid.get("baselines")
        if listed not in (None, []):
            listed = _listed("baselines", listed, str)
        for subject in subjects:
            _check_episodes(subject.scenario, episodes)
            baseline_names(subject.scenario, listed)
            for algorithm, name, seed in itertools.product(algorithms, named, seeds):
                settings = named[name] | {"algorithm": algorithm, "seed": seed}
                with within(f"settings.{name}"):
                    chosen = Settings.of(settings, subject.scenario)
                row = algorithm if name == _UNNAMED else f"{algorithm}-{name}"
                stem = f"{slug(row)}-seed{seed}"
                self._runs.append(subject.task(stem, row=row, settings=settings, episodes=episodes))
                conditions = subject, chosen.households, chosen.day_ahead, episodes
                baselines = baseline_names(subject.scenario, listed, chosen.day_ahead)
                self._baselines.setdefault(conditions, set()).update(baselines)

    def tasks(self) -> Iterator[Task]:
        for (subject, households, day_ahead, episodes), names in self._baselines.items():
            if names:
                request: dict[str, Any] = {"baselines": sorted(names), "households": households}
                request |= {"day_ahead": True} if day_ahead else {}
                yield subject.task(f"baselines-{households}", **request, episodes=episodes)
        yield from self._runs

    def _subject(self, name: str) -> _Subject:
        path = self._home / Path(name).expanduser()
        is_file = name not in BUILT_IN and (path.suffix.lower() == ".toml" or path.is_file())
        source = path if is_file else name
        if source not in self._subjects:
            self._subjects[source] = _Subject(source)
        return self._subjects[source]


def read_sweep(path: Path) -> list[Task]:
    """The file's tasks, each once. Scenario files are found from the sweep file's folder."""
    with within(path):
        table = read_toml(path)
        plan = _Plan(path.parent)
        files.check_format({"format": whole("format", table.pop("format", 1), 1)}, FORMAT, "It")
        for key in table:
            choice("key", key, [*_GRID_KEYS, "format", "grid"])
        if "grid" not in table:
            plan.add(table)
        else:
            for number, grid in enumerate(_listed("grid", table["grid"], dict), 1):
                with within(f"grid {number}"):
                    plan.add(table | {choice("key", key, _GRID_KEYS): grid[key] for key in grid})
        return list({task.folder: task for task in plan.tasks()}.values())


def _check_episodes(scenario: Scenario, episodes: int | None) -> None:
    """`evaluate` warns too, but in a task's process, where nobody reads it."""
    for split in [split for split in SCORE_FILES if split in scenario.splits]:
        count = episode_count(scenario, split, episodes)
        if episodes is not None and count < episodes:
            warnings.warn(
                f"episodes is {episodes:,}, but this sweep scores {scenario.name} on {count:,}: "
                f"all that its {split} split holds.",
                stacklevel=2,
            )


def _listed(key: str, value: Any, kind: type) -> list[Any]:
    if not (isinstance(value, list) and value and all(type(one) is kind for one in value)):
        advice = {
            str: 'Give a list of one or more names, as ["a", "b"].',
            int: "Give a list of one or more whole numbers, as [0, 1, 2].",
            dict: "Begin each grid with [[grid]].",
        }
        raise InputError(f"{key} is {value!r:.60}. {advice[kind]}")
    return value


def _named_settings(tables: Any) -> dict[str, dict[str, Any]]:
    is_table = isinstance(tables, dict) and tables
    if not (is_table and all(isinstance(one, dict) for one in tables.values())):
        raise InputError(
            f"settings is {tables!r:.60}. Give each set of settings a name, as "
            f"[settings.{_UNNAMED}] or, in a grid, [grid.settings.{_UNNAMED}]."
        )
    for name, settings in tables.items():
        for key in settings.keys() & {"algorithm", "seed", *_GRID_KEYS}:
            plural = key if key in _GRID_KEYS else f"{key}s"
            raise InputError(
                f"settings.{name} has {key}, which is not set there. "
                f"Write {plural} = ... above the settings tables."
            )
    return dict(tables)
