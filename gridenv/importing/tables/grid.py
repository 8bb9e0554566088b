"""Put records on a regular grid of time, settling repeated hours and duplicate rows."""

import numpy as np
import pandas as pd

from gridenv.arrays import Integers
from gridenv.errors import InputError
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.gaps import check_size
from gridenv.importing.tables.records import Codes, Records
from gridenv.importing.tables.selection import key_columns
from gridenv.importing.tables.slots import Slots
from gridenv.importing.tables.timeline import Timeline
from gridenv.importing.tables.uneven import intended_step, is_nearest, lateness, slack


def build_grid(
    slots: Slots, timeline: Timeline, series: Codes, names: list[str], *, are_states: bool
) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Arrange the records as the columns `names`; `series` says which each row belongs to.

    Returns the times that have a value, with counts of irregular rows in `attrs`, and the step.
    States, such as temperatures and running totals, hold at an instant. Unlike amounts, they may be
    read at any times, since nothing is lost by passing some over.
    """
    records = slots.records
    # Position 2s is the earlier start of slot s, and 2s + 1 the later.
    starts = np.column_stack([timeline.early, timeline.late]).ravel().astype(np.int64)
    start_of_row = 2 * slots.of_row
    start_of_row[_second_pass(slots, timeline, series)] += 1
    has_value = records.has_value()
    records, series = records.take(has_value), series[has_value]
    start_of_row = start_of_row[has_value]
    times = np.unique(starts[pd.unique(start_of_row)])
    step = timeline.step_seconds or intended_step(times)
    if step is None:
        raise InputError(f"{records.place(0)} is the only time in the file. Set step_minutes=.")
    uneven = 0
    if (np.diff(times) % step).any():
        written = starts[start_of_row]
        late = lateness(times, step)[np.searchsorted(times, written)]
        is_kept, is_off = is_nearest(written, late, series), np.abs(late) > slack(step)
        if not are_states and (is_off | ~is_kept).any():
            raise _off_grid(slots, start_of_row[is_off | ~is_kept] // 2, times, step)
        if count := int((is_off & is_kept).sum()):
            warn(
                f"{records.path} has uneven times, so each step of {step / 60:g} "
                f"minutes takes the nearest reading. For {count:,} step(s) that is up to "
                f"{np.abs(late[is_kept]).max() / 60:.0f} minutes away."
            )
        starts[start_of_row] = written - late
        records, series = records.take(is_kept), series[is_kept]
        start_of_row = start_of_row[is_kept]
        times, uneven = np.unique(starts[start_of_row]), int(np.count_nonzero(late))

    check_size(len(times), len(names), str(records.path))
    width = records.values.shape[1]
    cells = np.searchsorted(times, starts)[start_of_row] * (len(names) // width) + series
    table = np.full((len(times) * len(names) // width, width), np.nan)
    table[cells] = records.values
    duplicates = len(cells) - int((~np.isnan(table).all(axis=1)).sum())
    if duplicates:
        differs = ~np.isclose(table[cells], records.values, rtol=0, atol=0, equal_nan=True)
        if differs.any():
            rows = np.flatnonzero(cells == cells[differs.any(axis=1).argmax()])
            other = rows[(records.values[rows] != records.values[rows[0]]).any(axis=1)][-1]
            is_rare = differs.any(axis=1).sum() < len(cells) / 10
            raise _conflict(records, int(rows[0]), int(other), timeline, is_rare=bool(is_rare))
    index = pd.DatetimeIndex(times.astype("datetime64[s]"), name="start").as_unit("ns")
    frame = pd.DataFrame(table.reshape(len(times), -1), index, names, copy=False)
    frame.attrs = {"duplicate_rows": duplicates, **({"uneven_rows": uneven} if uneven else {})}
    return frame.tz_localize("UTC") if timeline.zone else frame, pd.Timedelta(seconds=step)


def _off_grid(slots: Slots, off: Codes, times: Integers, step: int) -> InputError:
    """`off` holds the slots that do not fit."""
    fitting = int(np.gcd.reduce(np.diff(times)))
    fixes = ["Correct the line"]
    if 2 * len(np.unique(off)) > len(times) and fitting < 300:
        return InputError(
            f"{slots.records.path} has no regular step. Export readings at even "
            "intervals, or set cumulative=True if they are running totals. A list of charging "
            "sessions goes under a car's stays, in a scenario file."
        )
    if step >= 86_400 and fitting == 3600:
        fixes.append('for daily values set timezone= to a fixed offset such as "UTC+1"')
    elif fitting % 60 == 0 and fitting <= 86_400:
        fixes.append(f"set step_minutes={fitting // 60}, which fits every time")
    return slots.error(
        np.isin(np.arange(len(slots.table)), off),
        f"is off the file's grid of {step / 60:g} minutes. {', or '.join(fixes)}.",
    )


def _second_pass(slots: Slots, timeline: Timeline, series: Codes) -> np.ndarray:
    """Return the rows in the second pass of a repeated hour, going by their order in the file."""
    rows = np.flatnonzero((timeline.early < timeline.late)[slots.of_row])
    if not len(rows):
        return rows
    clock = timeline.early.to_numpy().astype(np.int64)
    repeated = pd.DataFrame({"series": series[rows], "clock": clock[slots.of_row[rows]]}, rows)
    repeated["year"] = timeline.early[slots.of_row[rows]].year
    repeated["value"] = pd.util.hash_pandas_object(
        pd.DataFrame(slots.records.values[rows]), index=False
    ).to_numpy()
    same_time = ["series", "clock"]
    forward = (
        np.mean(np.diff(timeline.early.dropna()) > np.timedelta64(0, "s")) if len(clock) > 1 else 1
    )
    if 0.25 < forward < 0.75 and (repeated.groupby(same_time)["value"].nunique() > 1).any():
        raise slots.error(
            timeline.early < timeline.late,
            "comes twice as the clocks go back, and the rows are not in time order, so the two "
            "cannot be told apart. Sort the file, or name a column in UTC with time=.",
        )
    if forward < 0.5:
        repeated = repeated[::-1]
    # Of more than two rows for a time, copies follow their original.
    is_copy = repeated.duplicated([*same_time, "value"])
    is_copy &= repeated.groupby(same_time)["value"].transform("nunique") > 1
    originals = repeated[~is_copy]
    hours = [originals["series"], originals["year"]]
    went_back = (originals["clock"].groupby(hours).diff() < 0).groupby(hours).cummax()
    repeated["is_late"] = (originals.duplicated(same_time) | went_back).astype(float)
    of_original = repeated.groupby([*same_time, "value"])["is_late"].transform("first")
    return repeated.index[repeated["is_late"].fillna(of_original) == 1].to_numpy()


def _conflict(
    records: Records, row: int, other: int, timeline: Timeline, *, is_rare: bool
) -> InputError:
    """A few such rows are a slip or a change of clock. Many are several series."""
    layout, other_layout = records.layout(row), records.layout(other)
    pairs = zip(layout.names, records.cells(row), records.cells(other), strict=False)
    keys = key_columns(layout, {})
    choices = [
        (name, one)
        for name, one, two in pairs
        if one and two and one != two and (name in keys or (one + two).isdigit())
    ]
    choices.sort(key=lambda choice: choice[0] not in keys)
    first = f"line {records.lines[row]}" if layout is other_layout else records.place(row)
    if is_rare and timeline.zone is None:
        advice = "If the clocks went back at that time, set timezone=. If not, remove one."
    elif layout.source.path != other_layout.source.path:
        advice = "Files are joined only if they continue one series. Read these apart."
    elif layout is not other_layout:
        advice = f"Choose one sheet, as in sheet={layout.source.sheet!r}."
    elif choices and not is_rare:
        name, value = choices[0]
        advice = (
            f"For one of the series, add to where=, as in where={ {name: value}!r}. "
            f"For a series for each {name}, set by={name!r} (in Python, with read_table)."
        )
    else:
        advice = "Remove one, or choose one series with where=."
    if (timeline.early == timeline.early.normalize()).all():
        advice += " If a column gives the time of day, name it and the date with time=."
    if timeline.zone is None and not is_rare:
        advice += " If the clocks went back at that time, set timezone=."
    return InputError(
        f"{records.place(other)} has the same time as {first}, but another value. {advice}"
    )
