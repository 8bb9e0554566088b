"""Parse each distinct time of a table once, however many rows share it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.importing.tables.cells import Moment, month_number
from gridenv.importing.tables.numbers import parse_number
from gridenv.importing.tables.records import Codes, Records
from gridenv.importing.tables.time_columns import Part, TimeColumns, read_moment
from gridenv.importing.tables.zones import offset_seconds


@dataclass(frozen=True)
class Slots:
    """The distinct times of some records, in order of first appearance.

    `table` has a row for each: the fields of `Moment`, any of "hour", "minute" and "period", its
    "text", its first "row", its number of "rows", and whether any "has_value".
    """

    records: Records
    of_row: Codes
    table: pd.DataFrame

    def error(self, marked: "pd.Series[bool] | NDArray[np.bool_]", problem: str) -> InputError:
        """Return an error that quotes the first marked time with its line."""
        slot = self.table.iloc[int(np.argmax(marked))]
        return InputError(f"{self.records.place(slot['row'])}: {slot['text']!r} {problem}")

    def field(self, name: str) -> Floats:
        """Return a column of `table`, or NaN for each slot if the times have no such part."""
        return self.table.reindex(columns=[name])[name].to_numpy(float)


def find_slots(records: Records, columns: TimeColumns) -> Slots:
    """Return the times of the rows of data, having dropped empty rows, comments and footers."""
    parsed, is_timed = parse_times(records, columns)
    _check_rows_without_time(records, is_timed, columns)
    records = records.take(is_timed)

    of_row, first_rows = records.grouped(columns.values())
    has_value = np.bincount(of_row[records.has_value()], minlength=len(first_rows)) > 0
    table = pd.DataFrame({"row": first_rows, "rows": np.bincount(of_row), "has_value": has_value})
    texts = []
    for part, name in columns.items():
        key = records.keys[name][first_rows]
        texts.append(key.tolist())
        for field, cells in parsed[part].drop(columns="is_valid").items():
            taken = pd.Series(cells.to_numpy()[key.codes])
            table[field] = taken.fillna(table[field]) if field in table else taken
    if "hour" in table and table["hour"].max() >= 100 and (table["hour"] % 100 < 60).all():
        hours, minutes = divmod(table.pop("hour"), 100)  # 1330 is half past one
        table["seconds"] = 3600 * hours + 60 * minutes
    table["text"] = [" ".join(parts) for parts in zip(*texts, strict=True)]
    return Slots(records, of_row, table)


def parse_times(
    records: Records, columns: TimeColumns
) -> tuple[dict[Part, pd.DataFrame], NDArray[np.bool_]]:
    """Return the fields of each distinct cell, and mark the rows whose whole time can be read."""
    parsed, is_timed = {}, np.ones(len(records.lines), dtype=bool)
    for part, name in columns.items():
        parsed[part] = parse_cells(part, records.keys[name].categories.tolist())
        is_timed &= parsed[part]["is_valid"].to_numpy()[records.keys[name].codes]
    return parsed, is_timed


def parse_cells(part: Part, cells: list[str]) -> pd.DataFrame:
    """Return the fields that each cell of a time column gives, and whether it "is_valid"."""
    if part == "zone":
        offsets = np.array([offset_seconds(cell) for cell in cells], dtype=float)
        return pd.DataFrame({"utc_offset": offsets, "is_valid": True})
    if part not in ("stamp", "date", "clock"):
        named = [month_number(cell) if part == "month" else None for cell in cells]
        numbers = pd.Series(named, dtype=float).fillna(
            pd.Series([parse_number(cell, ".") for cell in cells])
        )
        return pd.DataFrame(
            {part: numbers, "is_valid": numbers.between(0, 9999) & (numbers % 1 == 0)}
        )
    moments = pd.DataFrame([read_moment(cell) or Moment() for cell in cells])
    moments = moments.astype({"year": float, "seconds": float, "utc_offset": float})
    if part == "clock":
        moments = moments[["seconds", "utc_offset", "is_interval"]]
    return moments.assign(is_valid=moments["seconds" if part == "clock" else "year"].notna())


def _check_rows_without_time(
    records: Records, is_timed: NDArray[np.bool_], columns: TimeColumns
) -> None:
    """Refuse to skip a row that may be data, or the header of a different table."""
    if not is_timed.any():
        source = records.layouts[0].source
        raise InputError(f"{source.place()} has no times in {[*columns.values()]}. Set time=.")
    for row in np.flatnonzero(~is_timed & records.has_value()).tolist():
        layout = records.layout(row)
        texts = [str(records.keys[name][row]) for name in columns.values()]
        sheet_end = np.searchsorted(records.sheets, records.sheets[row], side="right")
        is_footer = not is_timed[row:sheet_end].any()
        is_number = np.isfinite(records.values[row]).any()
        if is_footer and not (is_number and texts[0][:1].isdigit()):
            continue
        cells = records.cells(row)
        is_header = cells[: len(layout.names)] == layout.names
        if not (is_header or cells[0].startswith("#")):
            raise InputError(
                f"{records.place(row)}: {' '.join(texts)!r} is not a date or time. "
                "Correct or remove the line, or name the time columns with time=."
            )
