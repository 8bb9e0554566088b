"""Sort rows into the parts of series: a series has one part for each value that `where` lists."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables.column_units import unit_column, unit_of_series
from gridenv.importing.tables.records import Codes, Records


@dataclass(frozen=True)
class Parts:
    """`names` has the series of each part and column of values; `added`, the columns of parts."""

    records: Records
    of_row: Codes
    names: list[str]
    added: list[str]
    series_of_row: Codes
    unit_names: dict[str, tuple[int, str]]  # by series: its number, and the name to judge it by

    def units(self) -> dict[str, str | None]:
        """Return each series' unit, as its own rows give it."""
        layouts = self.records.layouts
        cells: dict[int, list[str]] = {}
        if column := unit_column(layouts[0]):
            key = self.records.keys[column]
            pairs = self.series_of_row.astype(np.int64) * len(key.categories) + key.codes
            for pair in pd.unique(pairs[self.records.has_value()]).tolist():
                series, code = divmod(pair, len(key.categories))
                cells.setdefault(series, []).append(key.categories[code])
        asked = {
            series: (name, tuple(sorted(cells.get(number, ()))))
            for series, (number, name) in self.unit_names.items()
        }
        found = {one: unit_of_series(layouts, *one) for one in set(asked.values())}
        return {series: found[one] for series, one in asked.items()}


def split_into_parts(
    records: Records, columns: list[str], ids: str | None, added: list[str], *, is_labelled: bool
) -> Parts:
    """A series is a column of values, or the rows with one of the `ids`."""
    if ids:
        series, names = _split_by_id(records, ids)
        unit_names = {
            name: (number, name if is_labelled else columns[0]) for number, name in enumerate(names)
        }
    else:
        series, names = np.zeros(len(records.lines), dtype=np.int32), columns
        unit_names = {name: (0, name) for name in names}
    of_row = series
    for name in added:
        key = records.keys[name]
        pairs = of_row.astype(np.int64) * len(key.categories) + key.codes
        of_row = pd.factorize(pairs)[0].astype(np.int32)
    if added:
        first_rows = np.unique(of_row, return_index=True)[1]
        names = [names[number] for number in series[first_rows]] if ids else names * len(first_rows)
    return Parts(records, of_row, names, added, series, unit_names)


def _split_by_id(records: Records, ids: str) -> tuple[Codes, list[str]]:
    key = records.keys[ids]
    series, found = pd.factorize(key.codes)
    names = key.categories[found].tolist()
    if "" in names:
        is_empty = series == names.index("")
        advice = "Correct or remove the line."
        if is_empty.mean() > 0.2:
            advice = f"{is_empty.mean():.0%} of the rows have none, so leave out by=."
        raise InputError(f"{records.place(int(is_empty.argmax()))} has no {ids!r}. {advice}")
    return series.astype(np.int32), names
