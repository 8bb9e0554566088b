"""The options that settle what a file leaves open."""

import codecs
import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, Self

from gridenv.errors import InputError, suggest
from gridenv.importing.tables.names import find_name
from gridenv.importing.tables.units import bare_degrees, require_unit
from gridenv.importing.tables.zones import parse_zone

Fill = Literal["linear", "previous", "zero"]

_CHOICES: dict[str, tuple[object, ...]] = {
    "dayfirst": (True, False),
    "yearfirst": (True, False),
    "cumulative": (True, False),
    "decimal": (".", ","),
    "stamps": ("start", "end"),
    "fill": ("linear", "previous", "zero"),
}
_RANGES = {"year": (1900, 2200), "step_minutes": (1, 1440)}
# How to parse an option that is text, and what to say if that fails.
_FORMS: dict[str, tuple[Callable[[str], object], str]] = {
    "encoding": (lambda name: codecs.lookup(name or "utf-8"), "is unknown. Try 'cp1250'"),
    "date": (dt.date.fromisoformat, "must be written as '2024-01-31'"),
    "start": (dt.datetime.fromisoformat, "must be like '2024-01-31 00:00'"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is left at None is worked out from the file.

    Attributes:
        where: Keep the rows in which these columns have these values. The energy in the rows of
            several listed values is added up.
        timezone: Zone of times that state none, as "Europe/Berlin" or "UTC+1".
        sheet: Sheet of a workbook. By default, all that hold the table.
        time: The column, or columns, that give the time.
        dayfirst: Whether 01/02/2024 is the first of February.
        decimal: The decimal mark, "." or ",".
        encoding: Text encoding, as "cp1250".
        stamps: Whether a time marks the "start" or the "end" of its interval.
        step_minutes: Length of an interval.
        year: Year of a typical year, or of any table that lies within one year.
        date: First day of a table that has only hours, as "2024-01-31".
        unit: Unit of the values, as "kWh", "EUR/MWh" or "C".
        fill: Fill gaps by a "linear" ramp, with the "previous" value or with "zero".
        yearfirst: Whether 24-01-31 is in 2024.
        start: Time of the first row, as "2024-01-31 00:00", for rows `step_minutes` apart.
        missing: The numbers that mark a missing value, as [-999].
        cumulative: Whether the values are running totals, whose differences are wanted.
    """

    where: Mapping[str, object] | None = None
    timezone: str | None = None
    sheet: str | None = None
    time: str | Sequence[str] | None = None
    dayfirst: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    stamps: Literal["start", "end"] | None = None
    step_minutes: int | None = None
    year: int | None = None
    date: str | dt.date | None = None
    unit: str | None = None
    fill: Fill | None = None
    yearfirst: bool | None = None
    start: str | dt.date | None = None
    missing: float | Sequence[float] | None = None
    cumulative: bool | None = None

    @classmethod
    def from_mapping(cls, options: Mapping[str, Any]) -> Self:
        """Build from keywords or a TOML table, naming the nearest option to a misspelt one."""
        for name in options:
            if name not in OPTIONS:
                raise InputError(f"Unknown option {name!r}. {suggest(name, OPTIONS, most=20)}")
        return cls(**options)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name}={value!r} is not allowed. {suggest(value, choices)}")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and low <= value <= high):
                raise InputError(f"{name}={value!r} must be a whole number from {low} to {high}.")
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"where={self.where!r} must map column names to values.")
        if not isinstance(self.time, Sequence | None):
            raise InputError(f"time={self.time!r} must be a column name or a list of them.")
        if self.timezone is not None:
            parse_zone(self.timezone)
        if self.unit is not None and not bare_degrees(str(self.unit)):
            require_unit(self.unit)
        for name, (parse, problem) in _FORMS.items():
            try:
                if (value := getattr(self, name)) is not None:
                    parse(str(value))
            except (LookupError, ValueError):
                raise InputError(f"{name}={value!r} {problem}.") from None
        if any(isinstance(one, bool) or not isinstance(one, Real) for one in self.markers or ()):
            raise InputError(f"missing={self.missing!r} must be a number or a list, as [-999].")
        if self.start is None:
            return
        if self.step_minutes is None:
            raise InputError("start= needs the time from row to row. Set step_minutes= too.")
        for name in ("time", "date", "year", "stamps", "dayfirst", "yearfirst"):
            if getattr(self, name) is not None:
                raise InputError(f"start= gives each row its time, so leave out {name}=.")

    def where_among(self, names: list[str], place: str) -> dict[str, object]:
        """`where`, with its columns spelt as the table spells them."""
        return {find_name(name, names, place): one for name, one in (self.where or {}).items()}

    @property
    def markers(self) -> list[Any] | None:
        """`missing` as a list."""
        return None if self.missing is None else listed(self.missing)


OPTIONS = [field.name for field in fields(ReadOptions)]


def listed(value: object) -> list[Any]:
    """Return the values of an option that takes one or several."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
