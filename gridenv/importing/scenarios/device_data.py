"""The values of [[device]] tables that come from dated files: `outdoor` and `stays`."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.devices import ElectricVehicle
from gridenv.errors import InputError, within
from gridenv.importing.scenarios.columns import OUTDOOR, Columns
from gridenv.importing.scenarios.joining import Joined
from gridenv.importing.scenarios.stay_file import LEFT_OUT, StayColumns, Stays
from gridenv.importing.tables.doubts import GapWarning, warn
from gridenv.scenario_files.building import fields_from_files
from gridenv.scenario_files.equipment import equipment_from_stored, tables_under
from gridenv.scenario_files.values import tables_in, to_source
from gridenv.scenarios.series.measured import Measured
from gridenv.scenarios.series.stays import Placed, cut_stays, deal, one_at_a_time

_FROM_STAYS = ("arrival", "departure", "energy")


def device_sources(scenario: Mapping[str, Any], folder: Path) -> list[Columns]:
    """The files that the [[device]] tables name."""
    sources: list[Columns] = []
    for index, table in enumerate(tables_under(scenario, "device")):
        for key, value in table.items():
            with within(f"[[device]] {index + 1}: {key}"):
                if key == "stays":
                    _check_takes_stays(table)
                    source: Columns = StayColumns.parse(key, value, folder)
                elif key not in fields_from_files(table):
                    continue
                elif key == OUTDOOR:
                    source = Columns.parse(key, value, folder)
                else:
                    raise InputError("Only outdoor and stays come from files. Give numbers.")
            sources.append(dataclasses.replace(source, device=index))
    return sources


def _check_takes_stays(table: Mapping[str, Any]) -> None:
    if table.get("kind") != ElectricVehicle.kind:
        raise InputError(f'Only a car has stays. Set kind = "{ElectricVehicle.kind}".')
    for key in _FROM_STAYS:
        if key in table:
            raise InputError(f"The file gives each stay's {key}. Leave {key} out.")


def measured_equipment(
    listed: Mapping[str, Any],
    sources: Sequence[Columns],
    joined: Joined,
    rows: Integers,
    homes: int,
    step_hours: float,
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """`equipment_from_stored`, with measured values in place of files, and the notes on stays."""
    tables, notes = tables_under(listed, "device"), []
    for k, source in enumerate(sources):
        if source.device is None:
            continue
        table, values = tables[source.device], joined.values[k][:, 0]
        if k in joined.stays:
            with within(f"[[device]] {source.device + 1}: stays"):
                car, note = _with_stays(table, joined.stays[k], values, rows, homes, step_hours)
            tables[source.device] = car
            notes.append(note)
        else:
            table[source.field] = Measured(values[rows])
    return equipment_from_stored(listed, homes, _to_parameter), notes


def _to_parameter(value: Any) -> Any:
    return value if isinstance(value, Measured) else to_source(value)


def _with_stays(
    table: Mapping[str, Any],
    stays: Stays,
    starts: Floats,
    rows: Integers,
    homes: int,
    step_hours: float,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The car's table with entries in place of `stays`, and a note of what became of each stay.

    `starts` is the time in the stays' file at which each step of the timeline begins.
    """
    # The table as it is written, with an entry for each listed home, checks its other keys.
    keys = {"home": "all"} | {key: value for key, value in table.items() if key != "stays"}
    listed = {"device": [keys | {"arrival": 0, "departure": 1, "energy": 0}]}
    for key in ("efficiency", "max_power"):
        if tables_in(keys.get(key)):
            raise InputError(f"{key} is a process. Beside stays, give numbers.")
    car = equipment_from_stored(listed, homes)["devices"][0]
    first, stop = _steps(stays, starts, 3600 * step_hours)
    owner = _owners(stays, first, stop, car.n_entries)
    most_per_step = car.max_power * step_hours
    placed, sharing = one_at_a_time(Placed(first, stop, stays.energy, owner), most_per_step)
    entries = cut_stays(placed, rows)
    if not entries.parts.any():
        raise InputError("No stay lies in an episode. Export the same dates, or set shift_weeks.")

    steps = placed.stop - placed.first
    most, inside = most_per_step[placed.owner] * steps, entries.steps_inside / steps
    note = {
        "file": stays.file,
        "read": len(first) + sum(map(len, stays.left_out.values())),
        "incomplete_lines": [],
        # A sweep's folders are named by a digest of the notes, so later keys appear only if used.
        **stays.left_out,
        **({"sharing_a_step": sharing} if sharing else {}),
        "outside_episodes": int((entries.parts == 0).sum()),
        "split_at_an_edge": int(((entries.parts > 1) | ((inside > 0) & (inside < 1))).sum()),
        "beyond_max_power": int(((placed.energy > most) & (inside > 0)).sum()),
        "kwh_in_episodes": float(placed.energy @ inside),
        "kwh_outside_episodes": float(placed.energy @ (1 - inside)),
        "homes": len(np.unique(car.home[entries.owner])),
    }
    _warn(note)
    by_entry = {
        name: value[entries.owner]
        for name, value in car.parameters().items()
        if isinstance(value, np.ndarray)
    }
    gained = entries.energy * by_entry["efficiency"]
    measured = map(Measured, (entries.arrival, entries.departure, gained))
    return keys | by_entry | dict(zip(_FROM_STAYS, measured, strict=True)), note


def _owners(stays: Stays, first: Integers, stop: Integers, homes: int) -> Integers:
    """Each stay's place in the table's list of homes."""
    users = 1 if stays.user is None else stays.user.max() + 1
    if users > homes:
        raise InputError(
            f"The file has {users} user(s), but home lists {homes}. Each needs a home: list more "
            'under home (or raise homes, if home is "all"), keep fewer rows with where=, or leave '
            "by out to deal the stays to the homes in turn."
        )
    return deal(first, stop, homes) if stays.user is None else stays.user


def _steps(stays: Stays, starts: Floats, seconds: float) -> tuple[Integers, Integers]:
    """The first step that each stay touches, and the one after its last."""
    # A shifted file's times go back where only the scenario's clock does.
    starts = np.maximum.accumulate(starts)
    edges = np.append(starts, starts[-1] + seconds)

    def place(times: Floats) -> Floats:
        step = np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(starts))
        beyond = (times - edges[step]) / seconds
        return np.asarray(step + np.where(step < len(starts), np.minimum(beyond, 0.5), beyond))

    first = np.floor(place(stays.plug_in)).astype(np.int64)
    return first, np.maximum(np.ceil(place(stays.plug_out)).astype(np.int64), first + 1)


def _warn(note: Mapping[str, Any]) -> None:
    counts = {
        f"{cause} and are left out, from line {note[key][0]}": len(note[key])
        for key, cause in LEFT_OUT.items()
        if note.get(key)
    }
    counts |= {
        "share a step with an earlier stay at their home, and take turns with it at the charger": (
            note.get("sharing_a_step", 0)
        ),
        "lie outside every episode": note["outside_episodes"],
        "cross an episode's edge and are split there": note["split_at_an_edge"],
        "took more than max_power can give, and will fall short": note["beyond_max_power"],
    }
    if found := [f"{count:,} {what}" for what, count in counts.items() if count]:
        warn(f"{note['file']}: of {note['read']:,} stays, {'; '.join(found)}.", GapWarning)
