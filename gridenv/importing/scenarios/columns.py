"""The tables of a scenario file that name columns of data files."""

import dataclasses
from pathlib import Path
from typing import Any, Self, cast

from gridenv.errors import InputError
from gridenv.importing.tables import ReadOptions
from gridenv.importing.tables.options import OPTIONS
from gridenv.importing.tables.origins import Origin, is_frame, name_of
from gridenv.importing.tables.units import bare_degrees, require_unit
from gridenv.model.checks import number, whole
from gridenv.scenario_files.values import checked_table

PRICES = ("spot_price", "unit_cost")
ALL_PRICES = (*PRICES, "export_price")
OUTDOOR = "outdoor"
_FLAGS = ("clip_negative", "add_columns")
DATED_KEYS = ("by", "share", "shift_weeks", "repeat_weeks", "min_coverage", *_FLAGS)
_MOST_WEEKS = 10_000


@dataclasses.dataclass(frozen=True)
class Columns:
    """One such table. docs/scenario-files.md describes its keys."""

    field: str
    file: str  # as the scenario names it
    origin: Origin
    names: str | list[str] | None
    options: dict[str, Any]
    scale: float = 1.0
    by: str | None = None
    share: float | None = None
    shift_weeks: int | None = None
    repeat_weeks: int | None = None
    clip_negative: bool = False
    min_coverage: float = 0.0
    add_columns: bool = False
    has_scale: bool = False
    device: int | None = None  # the place of its [[device]] table

    @classmethod
    def parse(cls, field: str, table: Any, folder: Path) -> Self:
        given = checked_table(table, ["file", "column", "columns", "scale", *DATED_KEYS, *OPTIONS])
        for first, second in (("column", "columns"), ("scale", "share")):
            if first in given and second in given:
                raise InputError(f"{first} and {second} are both set. Keep one.")
        names = given.pop("column", given.pop("columns", None))
        listed = names if isinstance(names, list) else [] if names is None else [names]
        for text in (given.get("by", ""), *listed):
            if not isinstance(text, str):
                raise InputError(f"{text!r:.60} is not the name of a file or column. Use quotes.")
        if field == OUTDOOR:
            for key in filter(given.get, ("share", "by", "cumulative", *_FLAGS)):
                raise InputError(f"{key} does not go with a temperature. Leave it out.")
            if not bare_degrees(str(unit := given.get("unit", "C"))):
                raise InputError(f'unit={unit!r} is no temperature. Use "C", "F", "K" or "0.1 C".')
        elif "unit" in given:
            require_unit(given["unit"])
        if "min_coverage" in given:
            if field != "load":
                raise InputError("min_coverage is only for load. Leave it out.")
            given["min_coverage"] = number("min_coverage", given["min_coverage"], "fraction")
        if "share" in given and field not in ("supply", "rooftop_solar"):
            raise InputError("share is only for supply and rooftop_solar. Use scale.")
        if "add_columns" in given and field not in ("load", "rooftop_solar"):
            raise InputError("add_columns is only for load and rooftop_solar. Leave it out.")
        for key in _FLAGS:
            if not isinstance(given.get(key, False), bool):
                raise InputError(f"{key} must be true or false, without quotes.")
        for key in given.keys() & {"scale", "share"}:
            given[key] = number(key, given[key], "positive")
        for key, least in (("shift_weeks", -_MOST_WEEKS), ("repeat_weeks", 1)):
            if whole(key, given.get(key, 1), least) > _MOST_WEEKS:
                raise InputError(f"{key} is {given[key]}. It must be at most {_MOST_WEEKS:,}.")
        options = {key: given.pop(key) for key in OPTIONS if key in given}
        ReadOptions.from_mapping(options)
        origin = _origin(given["file"], folder)
        given |= {"file": name_of(given["file"]), "has_scale": "scale" in given}
        return cls(field=field, origin=origin, names=names, options=options, **given)

    @property
    def place(self) -> str:
        return name_of(self.origin)

    def require_one(self, count: int) -> None:
        """For a field that is one series."""
        if count > 1:
            raise InputError(f"{self.place} gives {count} columns. Choose one with column=.")

    @property
    def is_moved(self) -> bool:
        return self.shift_weeks is not None or self.repeat_weeks is not None


def _origin(file: Any, folder: Path) -> Origin:
    if is_frame(file):
        return cast(Origin, file)
    names = file if isinstance(file, list) else [file]
    if not (names and all(isinstance(name, str | Path) for name in names)):
        raise InputError(f"{file!r:.60} is not the name of a file, or a list of them. Use quotes.")
    return [folder / Path(str(name).replace("\\", "/")).expanduser() for name in names]
