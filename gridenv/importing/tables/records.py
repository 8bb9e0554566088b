"""Load the wanted columns of a table in chunks, so that text never piles up in memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridenv.arrays import Floats, Integers
from gridenv.errors import InputError, suggest
from gridenv.importing.tables.chunks import chunks_of
from gridenv.importing.tables.layout import Layout
from gridenv.importing.tables.names import HEADING, find_name, tidy
from gridenv.importing.tables.numbers import UNREADABLE, detect_decimal, parse_number
from gridenv.importing.tables.options import listed
from gridenv.progress import late_bar

Codes = NDArray[np.int32]

_COUNTED_PER_ROW = 4  # so many possible groups for each row are looked up in a table, not hashed


@dataclass(frozen=True)
class Records:
    """Rows of one or more sheets: text `keys`, `values` [rows, columns], and their origin."""

    layouts: Sequence[Layout]
    keys: "dict[str, pd.Categorical[str]]"
    values: Floats
    sheets: NDArray[np.int16]
    lines: Codes

    @property
    def path(self) -> Path | str:
        """The first file, by which messages name them all."""
        return self.layouts[0].source.path

    def take(self, keep: NDArray[np.bool_]) -> "Records":
        """Return the rows marked in `keep`."""
        if keep.all():
            return self
        keys = {name: key[keep] for name, key in self.keys.items()}
        return Records(self.layouts, keys, self.values[keep], self.sheets[keep], self.lines[keep])

    def layout(self, row: int) -> Layout:
        """Return the layout of the sheet that a row comes from."""
        return self.layouts[int(self.sheets[row])]

    def has_value(self) -> NDArray[np.bool_]:
        """Mark the rows that are not empty in every column of values."""
        return np.asarray(~np.isnan(self.values).all(axis=1))

    def marked(self, name: str, test: Callable[[str], bool]) -> NDArray[np.bool_]:
        """Mark the rows whose cell in a key passes the test."""
        key = self.keys[name]
        return np.asarray(np.array([test(text) for text in key.categories])[key.codes])

    def grouped(self, names: Iterable[str]) -> tuple[Codes, Integers]:
        """Group the rows by these keys. Returns each row's group, and each group's first row."""
        groups, first_rows = np.zeros(len(self.lines), np.int32), np.arange(min(len(self.lines), 1))
        for key in (self.keys[name] for name in names):
            pairs = (
                groups * np.int64(len(key.categories)) + key.codes if groups.any() else key.codes
            )
            groups, first_rows = _numbered(pairs, len(first_rows) * len(key.categories))
        return groups, first_rows

    def place(self, row: int) -> str:
        """Name the file and line of a row for a message."""
        return self.layout(row).source.place(int(self.lines[row]))

    def cells(self, row: int) -> list[str]:
        """Return a row as it is written in the file."""
        source = self.layout(row).source
        return [tidy(cell) for cell in source.row(int(self.lines[row]))]


def _numbered(values: NDArray[Any], count: int) -> tuple[Codes, Integers]:
    """Number values below `count` in order of first appearance, and give those appearances."""
    rows = len(values)
    if count > _COUNTED_PER_ROW * rows:
        values, count = pd.factorize(values)[0], rows
    first = np.full(count, rows, np.int32)
    np.minimum.at(first, values, np.arange(rows, dtype=np.int32))
    is_first = np.zeros(rows + 1, bool)
    is_first[first] = True
    first_rows = np.flatnonzero(is_first[:-1])
    first[values[first_rows]] = np.arange(len(first_rows), dtype=np.int32)
    return first[values], first_rows


class _Codebook:
    """Numbers the distinct texts of a column across chunks and sheets."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = {}
        self._as_written: dict[str, int] = {}

    def encode(self, cells: Any) -> Codes:
        is_column = isinstance(cells, pd.Series)
        codes, distinct = pd.factorize(cells if is_column else np.asarray(cells, dtype=object))
        texts = [*distinct.tolist(), ""]  # an absent cell has code -1
        for text in texts:
            if text not in self._as_written:
                self._as_written[text] = self.codes.setdefault(tidy(text), len(self.codes))
        return np.array([self._as_written[text] for text in texts], dtype=np.int32)[codes]


def load_records(
    layouts: Sequence[Layout], keys: Sequence[str], columns: Sequence[str], decimal: str | None
) -> Records:
    """Load `keys` as text and `columns` as numbers.

    Where time runs across the page, each cell under a time becomes a row with one value.
    """
    books = {name: _Codebook() for name in keys}
    codes: dict[str, list[Codes]] = {name: [] for name in keys}
    values, sheets, lines = [], [], []
    chunks = (
        (sheet, layout, chunk, numbers)
        for sheet, layout in enumerate(layouts)
        for chunk, numbers in _read_chunks(layout, keys, columns, decimal)
    )
    with late_bar(f"reading {layouts[0].source.path}", unit=" rows") as bar:
        for sheet, layout, chunk, numbers in chunks:
            repeats = len(layout.across) or 1
            bar.update(len(chunk))
            for name, book in books.items():
                if name == HEADING:
                    headings = book.encode(layout.columns[HEADING])
                    codes[name].append(np.tile(headings, len(chunk)))
                elif name in layout.constants:
                    constant = book.encode([layout.constants[name]])
                    codes[name].append(constant.repeat(len(chunk) * repeats))
                else:
                    cells = chunk[layout.names.index(name)]
                    codes[name].append(book.encode(cells).repeat(repeats))
            values.append(numbers.reshape(-1, 1) if layout.across else numbers)
            lines.append((chunk.index.to_numpy(np.int32) + layout.first_line).repeat(repeats))
            sheets.append(np.full(len(lines[-1]), sheet, dtype=np.int16))
    loaded = {
        name: pd.Categorical.from_codes(np.concatenate(codes.pop(name)), pd.Index(list(book.codes)))
        for name, book in books.items()
    }
    return Records(
        layouts, loaded, np.concatenate(values), np.concatenate(sheets), np.concatenate(lines)
    )


def keep_rows(records: Records, where: Mapping[str, object]) -> Records:
    """Return the rows in which each named column has the given value, or one of several."""
    for name, wanted in where.items():
        key = records.keys[name]
        present = [text for text in key.unique().tolist() if text]
        place = f"{records.path}: column {name!r}"
        if not present:
            raise InputError(f"{place} is empty, so where= selects no rows.")
        values = [find_name(one, present, place, "value") for one in listed(wanted)]
        if not values:
            raise InputError(f"{place}: where= lists no value. {suggest('', present)}")
        records = records.take(key.isin(values))
    return records


def _read_chunks(
    layout: Layout, keys: Sequence[str], columns: Sequence[str], decimal: str | None
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """Yield each chunk with the numbers in its wanted columns."""
    position_of = {name: position for position, name in enumerate(layout.names)}
    positions = list(layout.across) or [position_of[name] for name in columns]
    decimal = decimal or _sample_decimal(layout, positions)
    texts = {*keys, *(name for name, kind in layout.kinds.items() if kind in ("text", "time"))}
    # As a category, a text that many rows repeat becomes one Python object.
    types = {position_of[name]: "category" for name in texts if name in position_of}
    types |= {position: "object" for position in positions if decimal is None or position in types}
    for chunk in chunks_of(layout, types, decimal or "."):
        for name in layout.cell_units.keys() & set(columns):
            texts_of = chunk[position_of[name]].fillna("").astype(str).map(tidy)
            chunk[position_of[name]] = texts_of.str.removesuffix(layout.cell_units[name])
        is_parsed = np.array([dtype.kind in "if" for dtype in chunk.dtypes], dtype=bool)[positions]
        numbers = np.empty((len(chunk), len(positions)))
        numbers[:, is_parsed] = chunk[np.compress(is_parsed, positions)].to_numpy(float)
        cells = chunk[np.compress(~is_parsed, positions)].to_numpy(object)
        codes, found = pd.factorize(cells.ravel(), use_na_sentinel=False)
        distinct = [str(cell) for cell in found]
        decimal = decimal or detect_decimal(distinct)
        parsed = np.array([parse_number(cell, decimal or ".") for cell in distinct])
        if decimal is None:
            for code, cell in enumerate(distinct):
                if np.isfinite(parsed[code]) and parsed[code] != parse_number(cell, ","):
                    row = chunk.index[int(np.argmax(codes == code)) // cells.shape[1]]
                    raise InputError(
                        f"{layout.source.place(layout.first_line + row)}: the mark in {cell!r} "
                        'may separate decimals or thousands. Set decimal="." or decimal=",".'
                    )
        numbers[:, ~is_parsed] = parsed[codes].reshape(cells.shape)
        # Fields beyond the header mean that the row's cells may have shifted.
        numbers[chunk.iloc[:, len(layout.names) :].notna().any(axis=1).to_numpy()] = UNREADABLE
        yield chunk, numbers


def _sample_decimal(layout: Layout, positions: list[int]) -> str | None:
    """Take the mark from the wanted columns, or failing that from any others."""
    wanted = {row[i] for row in layout.sample for i in positions if i < len(row)}
    decimal = detect_decimal(wanted)
    decimal = decimal or detect_decimal({cell for row in layout.sample for cell in row})
    # Where commas separate the fields, a decimal comma would have shown itself, in quotes.
    if decimal is None and layout.source.delimiter == "," and "," not in "".join(wanted):
        return "." if "." in "".join(wanted) else None
    return decimal
