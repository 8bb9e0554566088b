"""`Offer`: files that are read as one, and what has been settled about them so far."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gridenv.importing.drafting.flags import advice_as_flags
from gridenv.importing.tables import DoubtWarning, GapWarning, Survey, Unit, read_table, survey
from gridenv.importing.tables.origins import name_of
from gridenv.importing.tables.timeline import FixedClockError


@dataclass
class Offer:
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
        with advice_as_flags(self.paths[0]), warnings.catch_warnings():
            for category in (GapWarning, DoubtWarning):  # the finished scenario gives them
                warnings.simplefilter("ignore", category)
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
