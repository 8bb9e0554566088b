"""Builds a scenario from a table of keys that names data files."""

import copy
from pathlib import Path
from typing import Any

from gridenv.errors import InputError, within
from gridenv.importing.scenarios import device_data, timed, undated
from gridenv.importing.scenarios.columns import ALL_PRICES, Columns
from gridenv.scenario_files import building
from gridenv.scenario_files.values import tables_in
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.series.checks import SERIES


def from_data_files(table: dict[str, Any], folder: Path) -> Scenario:
    """The files are named from `folder`."""
    dated = []
    for field in building.fields_from_files(table):
        with within(field):
            parts = _file_tables(field, table.pop(field))
            for part in parts:
                columns = Columns.parse(field, part, folder)
                if source := undated.source_without_dates(columns):
                    undated.check_read_alone(columns, part, len(parts))
                    table[field] = undated.read_field(columns, source)
                elif field in SERIES:
                    dated.append(columns)
                else:
                    raise InputError(
                        f"{columns.place} has timestamps, which only {', '.join(SERIES)} "
                        "may have. Meter readings go under [load]."
                    )
    if "device" in table:  # measured values replace their files, but not in the caller's dict
        table["device"] = copy.deepcopy(table["device"])
    dated += device_data.device_sources(table, folder)
    if not dated:
        return building.from_undated(table)
    cause = "does not go with dated series. See [episodes]"
    building.refuse_keys(table, building.UNTIMED_ONLY, cause)
    return timed.build(table, dated)


def _file_tables(field: str, value: Any) -> list[Any]:
    parts = value if isinstance(value, list) else [value]
    if sum("file" in table for table in tables_in(value)) < len(parts):
        raise InputError("Files cannot be added to numbers or processes. List only files.")
    if len(parts) > 1 and field in ALL_PRICES:
        raise InputError("It lists several files. A price comes from one.")
    return parts
