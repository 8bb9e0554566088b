"""Builds a scenario from a table of keys that names data files."""

import copy
from pathlib import Path
from typing import Any

from gridenv.importing.scenarios import columns, device_data, timed
from gridenv.scenario_files.building import (
    UNTIMED_ONLY,
    fields_from_files,
    from_undated,
    refuse_keys,
)
from gridenv.scenarios.scenario import Scenario


def from_data_files(table: dict[str, Any], folder: Path) -> Scenario:
    """The files are named from `folder`."""
    named = {key: table.pop(key) for key in fields_from_files(table)}
    fixed, dated = columns.sort_out(named, folder)
    if "device" in table:  # measured values replace their files, but not in the caller's dict
        table["device"] = copy.deepcopy(table["device"])
    table |= fixed
    dated += device_data.device_sources(table.get("device"), folder)
    if not dated:
        return from_undated(table)
    refuse_keys(table, UNTIMED_ONLY, "does not go with dated series. See [episodes]")
    return timed.build(table, dated)
