"""Resolve what the caller asks for to sheets, columns and rows of a file."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from gridenv.errors import InputError, suggest
from gridenv.importing.tables.layout import Layout, find_layout
from gridenv.importing.tables.names import (
    FIRST_FIELD,
    HEADING,
    SHEET,
    TITLE_DATE,
    find_name,
    fold,
    words,
)
from gridenv.importing.tables.options import ReadOptions, listed
from gridenv.importing.tables.origins import Origin, name_of, open_origin
from gridenv.importing.tables.sources import Source
from gridenv.importing.tables.time_columns import TimeColumns, choose_time_columns, time_part
from gridenv.importing.tables.units import parse_unit

Table = tuple[list[Layout], TimeColumns]

# The one column of numbers in a table that has a row for each day and a column for each hour.
VALUE = "value"

_ID_WORDS = {"id", "number", "no", "nr", "serial", "code", "ean", "mpan", "mprn", "nmi", "postcode"}
_NUMBERED = {"customer", "meter", "home", "house", "household", "building", "register", "channel"}


def find_tables(origin: Origin, options: ReadOptions) -> list[Table]:
    """Return the tables with their time columns. Sheets and files with one header are one table."""
    sheets = listed((options.where or {}).get(SHEET, options.sheet))
    files = open_origin(origin, sheets[0] if len(sheets) == 1 else None, options.encoding)
    tables, *others = (_tables_in(sources, options) for sources in files)
    for other in others:
        if not tables.keys() & other.keys():
            one, two = (next(iter(found.values()))[0][0] for found in (tables, other))
            raise InputError(
                f"{two.source.path} cannot continue {one.source.path}: only one of them has the "
                f"columns {sorted(one.columns.keys() ^ two.columns.keys())[:6]}. Read them apart."
            )
        tables = {header: table for header, table in tables.items() if header in other}
        for header, (layouts, _) in tables.items():
            layouts += other[header][0]
    for layouts, time in tables.values():
        for layout in layouts:
            if TITLE_DATE in time.values() and TITLE_DATE not in layout.constants:
                place = layout.source.place()
                raise InputError(f"{place} has no date in its title. Read it alone, with date=.")
    return list(tables.values())


def _tables_in(sources: list[Source], options: ReadOptions) -> dict[frozenset[str], Table]:
    tables: dict[frozenset[str], Table] = {}
    errors = []
    for source in sources:
        try:
            layout = find_layout(source)
            header = frozenset(layout.columns)
            if header not in tables:
                tables[header] = [], choose_time_columns(layout, options)
            tables[header][0].append(layout)
        except InputError as error:  # a sheet of notes is no reason to refuse the others
            errors.append(error)
    if not tables:
        raise min(errors, key=lambda error: "has no rows" in str(error))
    return {header: table for header, table in tables.items() if _has_series(*table)} or tables


def _has_series(layouts: list[Layout], time: TimeColumns) -> bool:
    """Notes may have dates too, but no run of numbers."""
    return any(
        layout.across
        or any(sum(map(bool, layout.columns[name])) > 1 for name in value_columns(layout, time))
        for layout in layouts
    )


def choose_table(
    origin: Origin, columns: str | Sequence[str] | None, options: ReadOptions
) -> Table:
    """Return the one table that has the wanted columns."""
    tables = find_tables(origin, options)
    if len(tables) > 1 and columns:
        wanted = columns if isinstance(columns, str) else columns[0]
        having = [table for table in tables if _matches(wanted, _offered(*table))]
        tables = having or tables
    if len(tables) > 1:
        sheets = [layouts[0].source.sheet for layouts, _ in tables]
        raise InputError(
            f"{name_of(origin)} has different tables in sheets {sheets}. Choose with sheet=."
        )
    return tables[0]


def _offered(layouts: list[Layout], time: TimeColumns) -> list[str]:
    return [*layouts[0].columns, *value_columns(layouts[0], time)]


def key_columns(layout: Layout, time: TimeColumns) -> list[str]:
    """Return the columns of text or ids, which may say whose or what a row's values are."""
    return [
        name
        for name, kind in layout.kinds.items()
        if name not in time.values()
        and (kind == "text" or (kind == "number" and _is_id(layout, name)))
    ]


def _is_id(layout: Layout, name: str) -> bool:
    cells = [cell for cell in layout.columns[name] if cell]
    if name == HEADING or not all(map(str.isdigit, cells)) or parse_unit(name):
        return False
    # Readings change from row to row, and an id only from meter to meter.
    is_steady = 2 * len(set(cells)) <= len(cells) and not re.search(r"\d", name)
    is_named = words(name) & _ID_WORDS or words(name) in [{word} for word in _NUMBERED]
    return fold(name).endswith("id") or bool(is_steady and is_named)


def label_column(layout: Layout, time: TimeColumns) -> str | None:
    """Return the column that names the series of a transposed table, which has one in each row."""
    if not layout.across or {"date", "day"} & {p for p, name in time.items() if name != TITLE_DATE}:
        return None
    labels = [name for name in layout.field_names() if layout.kinds[name] != "blank"]
    return max(labels[:3], key=lambda name: _label_merit(layout, name), default=None)


def value_columns(layout: Layout, time: TimeColumns) -> list[str]:
    """Return the columns that hold numbers or begin empty, other than times and row numbers."""
    if layout.across:
        return [VALUE]
    return [
        name
        for name, kind in layout.kinds.items()
        if kind in ("number", "blank")
        and name not in time.values()
        and not time_part(layout, name)
        and not (name == FIRST_FIELD and layout.columns[name][:2] in (["0", "1"], ["1", "2"]))
    ]


def match_columns(
    columns: str | Sequence[str], names: list[str], numeric: list[str], place: str
) -> list[str]:
    """Return the `names` asked for, one by one or through patterns such as "flat_*"."""
    found = []
    for wanted in [columns] if isinstance(columns, str) else columns:
        if not re.search(r"[*?]", str(wanted)) or fold(wanted) in map(fold, names):
            found.append(find_name(wanted, names, place))
        elif matches := _matches(wanted, numeric):
            found += matches
        else:
            raise InputError(f"{place} has no column like {wanted!r}. {suggest(wanted, numeric)}")
    if not found:
        raise InputError(f"{place}: the list of columns is empty.")
    return list(dict.fromkeys(found))


def _matches(pattern: str, names: list[str]) -> list[str]:
    # Brackets are part of many names, so only * and ? are special.
    glob = str(pattern).casefold().replace("[", "[[]")
    return [
        name
        for name in names
        if name != HEADING and (fnmatchcase(name.casefold(), glob) or fold(name) == fold(pattern))
    ]


def _label_merit(layout: Layout, name: str) -> tuple[bool, int]:
    return layout.kinds[name] == "text", len(set(layout.columns[name]))
