"""`FileGroup`: files that are read as one, and what has been settled about them so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gridenv.importing.drafting.flags import advice_as_flags
from gridenv.importing.tables import Survey, Unit, read_table, survey, to_steps
from gridenv.importing.tables.origins import name_of
from gridenv.importing.tables.timeline import FixedClockError
from gridenv.importing.tables.totals import is_running_total


@dataclass(eq=False)
class FileGroup:
    """Files of one form. `options` are the reading options that their table will hold."""

    paths: list[Path]
    options: dict[str, Any]
    timezone: str | None = None  # the scenario's
    where: dict[str, list[str]] = field(default_factory=dict)
    by: str | None = None
    units: dict[str, Unit | None] = field(default_factory=dict)
    taken: dict[str, list[str]] = field(default_factory=dict)  # columns, by field
    running_totals: set[str] = field(default_factory=set)
    adds_columns: bool = False
    clips_supply: bool = False
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        with advice_as_flags(self.paths[0]):
            self.whole: Survey = survey(self.paths, **self.options)
        self._last_hourly = "", pd.DataFrame()
        self.survey = self.whole  # of the rows that `where` keeps
        self.units = dict(self.whole.columns)
        self.temperatures = dict(self.whole.temperatures)
        if self.whole.other_sheets:
            self.options = self.options | {"sheet": self.whole.sheets[0]}

    @property
    def name(self) -> str:
        return name_of([path.name for path in self.paths])

    @property
    def unused(self) -> list[str]:
        used = {name for names in self.taken.values() for name in names}
        return [name for name in self.units if name not in used]

    @property
    def open_keys(self) -> list[str]:
        """The columns that still tell series apart, those with most values first."""
        keys = (key for key in self.survey.keys if key not in self.where)
        return sorted(keys, key=lambda key: -len(self.survey.filters[key]))

    @property
    def homes(self) -> int:
        """How many metered homes are taken from it."""
        if self.by and "load" in self.taken:
            return len(self.where.get(self.by) or self.survey.filters[self.by])
        return 1 if self.adds_columns else len(self.taken.get("load", ()))

    def keep(self, key: str, values: list[str]) -> None:
        """Narrow the rows, which may settle their unit too."""
        self.where[key] = values
        self.survey = survey(self.paths, **self.options, where=self.where)
        self.units = {
            name: self.units.get(name) or one for name, one in self.survey.columns.items()
        }

    def read(self, columns: list[str], by: str | None = None, **options: Any) -> pd.DataFrame:
        """The columns, from the first of the series that `by` does not tell apart."""
        first = {key: self.survey.filters[key][0] for key in self.open_keys if key != by}
        given = {"timezone": self.timezone, **self.options, "where": first | self.where, **options}
        with advice_as_flags(self.paths[0]):
            try:
                return read_table(self.paths, columns, by=by, **given)
            except FixedClockError as error:
                if "timezone" in self.options or self.survey.timezone:
                    raise
                zone = error.zone
        self.options = self.options | {"timezone": zone}
        self.notes.append(
            f"Assumed: {self.name} is in {zone} all year, since it skips no hour in spring. "
            "If it is in another zone, change its timezone."
        )
        return self.read(columns, by, **options)

    def hourly_energy(self, names: list[str]) -> dict[str, pd.DataFrame]:
        """For each of these columns that is no price, a series for each value of each open key."""
        units = {
            name: unit for name in names if (unit := self.units[name]) and unit.kind != "price"
        }
        if self.open_keys:
            return {
                name: _side_by_side(self.in_kilowatt_hours([name], key) for key in self.open_keys)
                for name in units
            }
        found: dict[str, pd.DataFrame] = {}
        for unit in dict.fromkeys(units.values()):
            frame = self.in_kilowatt_hours([name for name in units if units[name] == unit])
            found |= {str(name): frame[[name]] for name in frame}
        return {name: found[name] for name in units if name in found}

    def in_kilowatt_hours(self, columns: list[str], by: str | None = None) -> pd.DataFrame:
        """By the hour. `columns` share a unit. Running totals are noted, and differenced."""
        unit = self.units[columns[0]]
        assert unit is not None
        asked = repr((columns, by, unit, self.timezone, self.options, self.where))
        if asked != self._last_hourly[0]:
            self._last_hourly = asked, self._read_hourly(columns, by, unit)
        return self._last_hourly[1]

    def _read_hourly(self, columns: list[str], by: str | None, unit: Unit) -> pd.DataFrame:
        read = self.read(columns, by, unit=unit.symbol)
        rising = [
            name
            for name, values in zip(read.columns, read.to_numpy().T, strict=True)
            if unit.kind == "energy"
            and "cumulative" not in self.options
            and is_running_total(values, is_energy=True)
        ]
        parts = [read.drop(columns=read.columns if by and rising else rising)]
        if rising:
            totals = columns if by else list(map(str, rising))
            self.running_totals.update(totals)
            parts.append(self.read(totals, by, unit=unit.symbol, cumulative=True))
        return _side_by_side(to_steps(part, 60) for part in parts if len(part.columns))


def _side_by_side(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, axis=1, sort=True)
