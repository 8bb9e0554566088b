"""Find the unit of a column: in its name, around the table, or in the cells beside it."""

import re
from collections.abc import Collection

from gridenv.errors import InputError
from gridenv.importing.tables.cells import cell_kind
from gridenv.importing.tables.layout import Layout
from gridenv.importing.tables.names import fold
from gridenv.importing.tables.titles import UNIT_WORDS, title_units
from gridenv.importing.tables.units import (
    CALLED_TEMPERATURE,
    Degrees,
    Unit,
    degrees_in,
    is_bare_unit,
    parse_unit,
    states_unit,
)

_PRICE_WORDS = re.compile(r"price|preis|precio|prix|(?<![a-z])(?:prc|lmp)(?![a-z])")


def unit_column(layout: Layout) -> str | None:
    """Return the column whose cells give each row's unit, as "kWh" or "Import (kW)" do."""
    texts = {name: layout.columns[name] for name, kind in layout.kinds.items() if kind == "text"}
    named = [name for name in texts if fold(name) in UNIT_WORDS]
    giving = (name for name, cells in texts.items() if any(map(states_unit, set(cells))))
    return named[0] if named else next(giving, None)


def detect_unit(layout: Layout, name: str, cells: Collection[str] | None = None) -> Unit | None:
    """Return a column's unit. `cells` are those of the `unit_column` in the rows that are read."""
    if name in layout.cell_units:
        return parse_unit(layout.cell_units[name])
    unit = parse_unit(name) or parse_unit(layout.notes.get(name, ""))
    if unit and unit.kind != "price" and is_bare_unit(name):
        # Some exports call their value column "MW" whatever it holds.
        labels = {cell for row in layout.sample for cell in row if cell_kind(cell) == "text"}
        return None if _PRICE_WORDS.search(" ".join(labels).casefold()) else unit
    unit = unit or parse_unit(layout.remarks.get(name, ""))
    # Even an unknown unit of its own, as in "Temperature (C)", rules out the table's.
    if unit or re.search(r"[(\[]", name) or layout.notes.get(name) or name in layout.remarks:
        return unit
    if cells is None:
        cells = layout.columns[column] if (column := unit_column(layout)) else ()
    units = set(map(parse_unit, {*cells} - {""} or title_units(layout.titles, layout.names)))
    return units.pop() if len(units) == 1 else None


def detect_degrees(layout: Layout, name: str) -> Degrees | None:
    """Return the unit of a column of temperatures. A lone C or F counts only under such a name."""
    about = (layout.cell_units, layout.notes, layout.descriptions, layout.remarks)
    texts = [name, *(found[name] for found in about if name in found)]
    is_called = any(CALLED_TEMPERATURE.search(text.casefold()) for text in texts)
    found = [one for text in texts if (one := degrees_in(text, may_be_letter=is_called))]
    if not found or parse_unit(name):
        return None
    return min(found, key=lambda one: one.scale)


def unit_of_series(layouts: Collection[Layout], name: str, cells: Collection[str]) -> Unit | None:
    """Return the one unit of a series that may run over several sheets, files and kinds of row."""
    found: dict[Unit | None, tuple[Layout, str]] = {}
    for layout in layouts:
        for cell in sorted({*cells} - {""}) or [""]:
            found.setdefault(detect_unit(layout, name, [cell]), (layout, cell))
    if len(found) == 1:
        return next(iter(found))
    (one, (layout, cell)), (other, (other_layout, other_cell)) = list(found.items())[:2]
    if cell != other_cell:
        raise InputError(
            f"{layout.source.place()} has rows in {cell!r} and in {other_cell!r}. "
            f"Choose one, as in where={ {unit_column(layout): cell}!r}."
        )
    if one and other:
        raise InputError(
            f"{name!r} is in {one.symbol} in {layout.source.place()}, but in {other.symbol} "
            f"in {other_layout.source.place()}. Read them apart, or export them in one unit."
        )
    return None
