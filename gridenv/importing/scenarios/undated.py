"""Reads columns of a table that has no timestamps: a row for each step, or for each home."""

import math
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError, suggest
from gridenv.importing.scenarios.columns import DATED_KEYS, Columns
from gridenv.importing.tables import ReadOptions
from gridenv.importing.tables.cells import parse_moment
from gridenv.importing.tables.frames import FrameSource
from gridenv.importing.tables.names import find_name, tidy
from gridenv.importing.tables.numbers import detect_decimal, is_number, parse_number
from gridenv.importing.tables.origins import files_of, is_frame, open_origin
from gridenv.importing.tables.selection import find_tables, match_columns
from gridenv.importing.tables.sources import Source
from gridenv.model.fields import BY_CELL
from gridenv.model.limits import MAX_STEPS

_SAMPLE_ROWS = 100


def source_without_dates(columns: Columns) -> Source | None:
    """The file, if it has no dates at all. One with unclear dates is left to the reader."""
    if columns.options.keys() & {"time", "date", "year", "start"}:
        return None
    options = ReadOptions.from_mapping(columns.options)
    source = open_origin(columns.origin, options.sheet, options.encoding)[0][0]
    cells = (cell for row in islice(source.rows(), _SAMPLE_ROWS) for cell in row)
    if any(m and m.day for m in map(parse_moment, (c for c in cells if not is_number(c)))):
        return None
    try:
        find_tables(columns.origin, options)
    except InputError:
        return source
    return None


def check_read_alone(columns: Columns, table: Mapping[str, Any], tables: int) -> None:
    files = 1 if is_frame(columns.origin) else len(files_of(columns.origin))
    needs_dates = {*DATED_KEYS, "where", "unit", "fill", "missing", "cumulative"}
    if tables > 1 or files > 1 or table.keys() & needs_dates or columns.field == "load":
        raise InputError(
            f"{columns.place} has no timestamps, so it is read alone and as it stands, and not as "
            "load. Give only file, column and scale; or date its rows, as with "
            'start = "2024-01-31" and step_minutes = 60.'
        )


def read_field(columns: Columns, source: Source) -> Floats:
    """The value of a field of `Problem`. The columns of supply are added up."""
    values = columns.scale * _read(source, columns.names, columns.options.get("decimal"))
    if columns.field in BY_CELL:
        return values
    if columns.field != "supply":
        columns.require_one(len(values))
    return np.asarray(values.sum(axis=0))


def _read(source: Source, wanted: str | list[str] | None, decimal: str | None) -> Floats:
    """[column, row], as the numbers stand. The first row names the columns."""
    rows = _rows(source)
    if len(rows) < 2:
        raise InputError(f"{source.place()} needs a row of column names, then rows of numbers.")
    header = rows.pop(min(rows))
    if len(header) == 1:  # any separator in a lone column is a decimal or thousands mark
        rows = {line: [source.delimiter.join(row)] for line, row in rows.items()}
    if wanted is None and (len(header) > 1 or is_number(header[0])):
        raise InputError(
            f"{source.place()} has no timestamps. Name its columns in the first row, and set "
            f"column=. {suggest('', header)}"
        )
    names = header if wanted is None else match_columns(wanted, header, header, source.place())
    for line, row in rows.items():
        if any(row[len(header) :]):
            raise InputError(
                f"{source.place(line)} has more fields than the first row's {len(header)}. "
                f"Remove any title, and put quotes round values that hold {source.delimiter!r}."
            )
    positions = [header.index(find_name(name, header, source.place())) for name in names]
    columns = [{line: "".join(row[at : at + 1]) for line, row in rows.items()} for at in positions]
    return np.array([_numbers(source, cells, decimal) for cells in columns])


def _rows(source: Source) -> dict[int, list[str]]:
    """By line, without comments and empty rows."""
    if isinstance(source, FrameSource):
        source = Source(source.path, text=source.frame.head(MAX_STEPS + 1).to_csv(index=False))
    rows = list(islice(source.rows(), MAX_STEPS + 2))
    if len(rows) > MAX_STEPS + 1:
        raise InputError(
            f"{source.place()} has no timestamps and over {MAX_STEPS:,} rows, the limit for one "
            "episode. Date the rows with start= and step_minutes=, so that it is cut into days."
        )
    tidied = enumerate(([tidy(cell) for cell in row] for row in rows), start=1)
    return {line: row for line, row in tidied if any(row) and not row[0].startswith("#")}


def _numbers(source: Source, cells: dict[int, str], decimal: str | None) -> list[float]:
    decimal = decimal or detect_decimal(cells.values())
    values = []
    for line, cell in cells.items():
        values.append(parse_number(cell, decimal or "."))
        if not math.isfinite(values[-1]):
            raise InputError(f"{source.place(line)}: {cell!r} is not a number. Give one.")
        # 1,234 can be read both ways, and so can 1.234 where semicolons hint at decimal commas.
        if decimal is None and ("," in cell or ("." in cell and source.delimiter == ";")):
            raise InputError(f'{source.place(line)}: {cell!r} is unclear. Set decimal="." or ",".')
    return values
