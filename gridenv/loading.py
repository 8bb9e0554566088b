"""`load_scenario`: from whatever names a scenario to the scenario."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridenv.errors import InputError, suggest, within
from gridenv.model.checks import choice
from gridenv.model.problem import Problem
from gridenv.model.schema import check_keys
from gridenv.scenario_files.building import (
    check_table,
    from_stored,
    from_undated,
    names_files,
    without_format,
)
from gridenv.scenario_files.family import FileFamily, drawn_places
from gridenv.scenario_files.text import read_toml
from gridenv.scenarios.builtin import BUILDERS, built_in
from gridenv.scenarios.names import split_version
from gridenv.scenarios.scenario import FixedScenario, Scenario

ScenarioLike = Scenario | Problem | str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(scenario: ScenarioLike) -> Scenario:
    """Return the scenario for a built-in name, a TOML file's path, a Problem or a dict.

    The dict is a stored scenario, or holds the keys of a scenario file. There a `file` may also be
    a pandas frame.
    """
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Problem):
        return FixedScenario(scenario)
    if isinstance(scenario, Mapping):
        with within("The scenario dict"):
            table = without_format(scenario)
            if "built_in" in table:
                check_keys("a stored built-in scenario", table, ["built_in"])
                _refuse_later_version(str(table["built_in"]))
                return built_in(choice("scenario", table["built_in"], BUILDERS))
            if names_files(table) or ("data" not in table and drawn_places(table)):
                return _from_table({"name": "data"} | table, Path())
            return from_stored(table)
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"scenario is {scenario!r:.60}. Give a built-in name, a TOML file's path or a Problem."
        )
    if isinstance(scenario, str) and scenario in BUILDERS:
        return built_in(scenario)
    path = Path(scenario).expanduser()
    if path.suffix.lower() != ".toml" and not path.is_file():
        _refuse_later_version(str(scenario))
        raise InputError(
            f"Unknown scenario {str(scenario)!r}: it is neither built in nor a file. "
            f"{suggest(scenario, BUILDERS)}"
        )
    with within(path):
        return _from_table({"name": path.stem} | without_format(read_toml(path)), path.parent)


def _from_table(table: dict[str, Any], folder: Path) -> Scenario:
    """The scenario for the keys of a scenario file, whose data files are named from `folder`."""
    check_table(table)
    if drawn_places(table):
        return FileFamily(table, functools.partial(_from_table, folder=folder.absolute()))
    if not names_files(table):
        return from_undated(table)
    from gridenv.importing.scenarios import from_data_files  # which brings in pandas

    return from_data_files(table, folder)


def _refuse_later_version(name: str) -> None:
    """The nearest name would be another version, which plays other episodes."""
    stem, version = split_version(name)
    if stem in BUILDERS and name not in BUILDERS:
        raise InputError(f"This gridenv has no version {version} of {stem!r}. Upgrade gridenv.")
