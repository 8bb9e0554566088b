"""Find the table in a source from its first rows: titles, header, and which way time runs."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from gridenv.errors import InputError
from gridenv.importing.tables.cells import CellKind, cell_kind, parse_moment
from gridenv.importing.tables.frames import FrameSource
from gridenv.importing.tables.names import FIRST_FIELD, HEADING, SHEET, TITLE_DATE, tidy, words
from gridenv.importing.tables.sources import Source
from gridenv.importing.tables.titles import Rows, column_remarks, description, title_date
from gridenv.importing.tables.units import bare_degrees, is_bare_unit

# The positions of the numbers and times in a row.
Shape = tuple[tuple[int, CellKind], ...]

# How many numbered periods a day can have, with the minutes of each, allowing for clock changes.
PERIOD_MINUTES = {
    hours * 60 // minutes: minutes for hours in (23, 24, 25) for minutes in (60, 30, 15, 5)
}
_NUMBERED = re.compile(r"(?:h|he|hh|hr|hour|hour ending|hora|p|sp|q|period)?[ _]?(\d{1,3})h?", re.I)
_TIME_WORDS = {"time", "date", "timestamp", "datetime", "start", "end", "from", "datum", "zeit"}
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,' ]*(?<! ) ?(\D+)")
_MOST_LABELS = 5
_SAMPLE_CELLS = 30_000
_SAMPLE_ROWS = 60


@dataclass(frozen=True)
class Layout:
    """Where a table is and what its columns look like.

    `across` maps field positions to the times that head them, when time runs across the page.
    Those times then form the column `HEADING`. `notes` holds a row of units, by column name, and
    `cell_units` the unit that follows each number in a column, as in "0.25 kWh".
    """

    source: Source
    titles: Rows
    names: list[str]
    notes: dict[str, str]
    across: dict[int, str]
    first_line: int
    sample: Rows
    cell_units: dict[str, str]

    @cached_property
    def constants(self) -> dict[str, str]:
        """Columns that hold one value for the whole table."""
        found = {SHEET: self.source.sheet, TITLE_DATE: title_date(self.titles)}
        return {name: value for name, value in found.items() if value is not None}

    @cached_property
    def remarks(self) -> dict[str, str]:
        """What the titles and the footer say of single columns."""
        texts = [*(cell for row in self.titles for cell in row), *self.source.last_lines()]
        return column_remarks(texts, self.names)

    @cached_property
    def descriptions(self) -> dict[str, str]:
        """The whole lines of the titles and the footer that explain single columns."""
        lines = [*map(", ".join, self.titles), *self.source.last_lines()]
        explaining = [line for line in lines if re.match(r"[^,;]*[^\d,;][:=]|[^,;]*: ", line)]
        return {name: description(explaining, name) for name in self.names} if explaining else {}

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """The first cells of each column."""
        columns = {
            name: [row[position] for row in self.sample if position < len(row)]
            for position, name in enumerate(self.names)
            if position not in self.across
        }
        return columns | ({HEADING: list(self.across.values())} if self.across else {})

    @cached_property
    def kinds(self) -> dict[str, CellKind]:
        """What each column mostly holds."""
        return {name: _main_kind(cells) for name, cells in self.columns.items()}

    def field_names(self) -> list[str]:
        """The names by which a column can be asked for, repeated ones included."""
        return [name for position, name in enumerate(self.names) if position not in self.across]


def find_layout(source: Source) -> Layout:
    """Return the layout of the table in `source`."""
    rows = _first_rows(source)
    top, across = _find_times_across(rows)
    if not across:
        if isinstance(source, FrameSource):
            top = 0
        elif _has_row_names(rows, source):
            top, rows[0] = 0, ["", *rows[0]]
        else:
            top = _find_header(rows, source)
    first = top + 1
    notes: list[str] = []
    if top > 0 and not across and _is_row_of_units(rows[top], rows[top - 1]):
        notes, top = rows[top], top - 1
    header = rows[top] if top >= 0 else [""] * len(next(filter(any, rows)))
    body = [row for row in rows[first:] if {"number", "time"} & set(map(cell_kind, row))]
    names = _name_columns(header, rows[top - 1] if top > 0 else [], body)
    sample = [row for row in body if not row[0].startswith("#")]
    cell_units = {} if across else _take_off_units(sample, names)
    return Layout(
        source,
        titles=rows[: max(top, 0)],
        names=names,
        notes=dict(zip(names, notes, strict=False)),
        across=across,
        first_line=first + 1,
        sample=sample,
        cell_units=cell_units,
    )


def _take_off_units(sample: Rows, names: list[str]) -> dict[str, str]:
    """Return the units that are written in the cells, and leave bare numbers in the sample."""
    units = {}
    has_numbers = any(cell_kind(cell) == "number" for row in sample for cell in row)
    for position, name in enumerate(names):
        rows = [row for row in sample if position < len(row) and cell_kind(row[position]) == "text"]
        found = Counter(one[1] for row in rows if (one := _WITH_UNIT.fullmatch(row[position])))
        for unit, count in found.most_common(1):
            is_degrees = len(unit) > 1 and bare_degrees(unit)  # "12C" may be a flat
            if 2 * count > len(sample) and (is_bare_unit(unit) or is_degrees):
                units[name] = unit
                # Beside numbers, a few cells such as "7 kW" and "22 kW" are labels.
                if not has_numbers or len({row[position] for row in rows}) > _MOST_LABELS:
                    for row in rows:
                        row[position] = row[position].removesuffix(unit).strip()
    return units


def _first_rows(source: Source) -> Rows:
    rows: Rows = []
    cells = 0
    for row in source.rows():
        rows.append([tidy(cell) for cell in row])
        cells += len(row) + 1
        if cells > _SAMPLE_CELLS and len(rows) > _SAMPLE_ROWS:
            break
    return rows


def _main_kind(cells: list[str]) -> CellKind:
    kinds: Counter[CellKind] = Counter(kind for kind in map(cell_kind, cells) if kind != "blank")
    preference: list[CellKind] = ["blank", "time", "number", "text"]
    return max(preference, key=kinds.__getitem__)


def _has_row_names(rows: Rows, source: Source) -> bool:
    """Whether each row begins with a name of its own that the header skips, as R writes it."""
    body = [row for row in rows[1:] if row]
    if not body or any(len(row) != len(rows[0]) + 1 or not row[0] for row in body):
        return False
    if len({row[0] for row in body}) < len(body) or set(map(cell_kind, rows[0])) != {"text"}:
        return False
    # Rows are one field too long with a bare decimal comma too, or under a title.
    if "time" not in map(cell_kind, body[0]) and "number" not in map(cell_kind, body[0]):
        return False
    is_quoted = all(line.startswith('"') for line in source.first_lines(2))
    timed = [
        cell for name, cell in zip(rows[0], body[0][1:], strict=True) if words(name) & _TIME_WORDS
    ]
    return all(cell_kind(cell) == "time" for cell in timed) and bool(is_quoted or timed)


def _find_header(rows: Rows, source: Source) -> int:
    """Return the index of the header, or -1: the nearest row of names above the typical row."""
    shapes: list[Shape] = [
        tuple((i, kind) for i, kind in enumerate(map(cell_kind, row)) if kind in ("number", "time"))
        for row in rows
    ]
    weights: Counter[Shape] = Counter()
    for shape in shapes:
        # Titles such as "Latitude, 45" have one such cell, and must not outweigh a short table.
        weights[shape] += len(shape) * (100 if len(shape) > 1 else 1)
    if not weights.total():
        raise InputError(
            f"{source.place()} has no rows of times and numbers "
            "separated by commas, semicolons, tabs or bars."
        )
    typical = weights.most_common(1)[0][0]
    anchor, kind = next((cell for cell in typical if cell[1] == "time"), typical[0])
    has_columns = len(rows[shapes.index(typical)]) > 1
    for index in reversed(range(shapes.index(typical))):
        row = rows[index]
        is_comment = len(row) <= typical[-1][0] and "".join(row).startswith("#")
        is_caption = len(row) > 2 and row[0] and not any(row[1:])
        if is_comment or is_caption or len(row) <= max(anchor, has_columns):
            continue
        # Names may be whole numbers (meter ids), but a fraction marks a row of data.
        has_fraction = any(cell_kind(cell) == "number" and not cell.isdigit() for cell in row)
        if any(row) and cell_kind(row[anchor]) != kind and not has_fraction:
            return index
    return -1


def _find_times_across(rows: Rows) -> tuple[int, dict[int, str]]:
    """Return the index of a header made of times, and those times by position."""
    filled = [index for index, row in enumerate(rows) if any(row)][:_SAMPLE_ROWS]
    for order, index in enumerate(filled):
        row, below = rows[index], [rows[i] for i in filled[order + 1 : order + 6]]
        across = {i: cell for i, cell in enumerate(row) if cell_kind(cell) == "time"}
        if len(across) < 3:
            across = _numbered_periods(row, below)
        under = [cell for other in below for i, cell in enumerate(other) if i in across]
        if _main_kind(under) == "number":
            return index, across
    return -1, {}


def _numbered_periods(row: list[str], below: Rows) -> dict[int, str]:
    found = {i: match[1] for i, cell in enumerate(row) if (match := _NUMBERED.fullmatch(cell))}
    numbers = [int(number) for number in found.values()]
    if len(numbers) not in PERIOD_MINUTES or numbers[0] > 1:
        return {}
    # Beside a time of day, numbered columns are series, such as 24 homes.
    moments = [parse_moment(cell) for other in below for cell in other if cell_kind(cell) == "time"]
    has_clock = any(moment and moment.seconds for moment in moments) or any(
        words(cell) & {"hour", "period"} for i, cell in enumerate(row) if i > 0 and i not in found
    )
    return found if numbers == sorted(numbers) and numbers[-1] >= 22 and not has_clock else {}


def _is_row_of_units(row: list[str], above: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if sum(map(bool, above)) < max(len(filled), len(row) - 1, 2) or above[0].endswith(":"):
        return False
    if any(words(cell) & _TIME_WORDS for cell in filled):
        return False
    has_only_symbols = not row[0] and all(len(cell) <= 4 for cell in filled)
    return has_only_symbols or any(is_bare_unit(cell) or cell[0] in "([" for cell in filled)


def _name_columns(header: list[str], above: list[str], body: Rows) -> list[str]:
    names = [cell.lstrip("# ") if i == 0 else cell for i, cell in enumerate(header)]
    # A trailing separator does not make a column.
    while len(names) > 1 and not names[-1] and not any(any(row[len(names) - 1 :]) for row in body):
        names.pop()
    # A second copy of a column of text adds nothing, and must not make its name unclear.
    for position, name in enumerate(names) if len(set(names)) < len(names) else ():
        first = names.index(name)
        pairs = {(row[first], row[position]) for row in body if first < position < len(row)}
        if all(one == two for one, two in pairs) and any(cell_kind(x) == "text" for x, _ in pairs):
            names[position] = ""
    # Repeated names are told apart by the group above them, which is written once per group.
    groups: Iterable[str] = accumulate(above + [""] * len(names), lambda last, cell: cell or last)
    counts = Counter(names)
    names = [
        f"{group} {name}".strip() if name and counts[name] > 1 else name
        for group, name in zip(groups, names, strict=False)
    ]
    return [name or (f"(field {i + 1})" if i else FIRST_FIELD) for i, name in enumerate(names)]
