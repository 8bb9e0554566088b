"""Decide which columns of a table give the time, and which part of it each gives."""

import datetime as dt
import re
from functools import lru_cache
from typing import Literal

from gridenv.errors import InputError
from gridenv.importing.tables.cells import Moment, cell_kind, month_number, parse_moment
from gridenv.importing.tables.layout import Layout
from gridenv.importing.tables.names import HEADING, ISSUED, TITLE_DATE, find_name, fold, words
from gridenv.importing.tables.numbers import parse_number
from gridenv.importing.tables.options import ReadOptions, listed
from gridenv.importing.tables.titles import StatedZone, title_zone, zone_in_text
from gridenv.importing.tables.zones import named_zone, offset_seconds

Part = Literal["stamp", "date", "clock", "year", "month", "day", "hour", "minute", "period", "zone"]
TimeColumns = dict[Part, str]

_PART_WORDS: dict[Part, set[str]] = {
    "period": {"period", "periodo", "periode", "interval", "sp", "isp"},
    "hour": {"hour", "hours", "hr", "he", "hourending", "stunde", "hora", "heure", "ora", "uur"},
    "minute": {"minute", "minutes"},
    "day": {"day", "dy", "tag", "día", "dia", "jour"},
    "month": {"month", "mo", "monat", "mes", "mois"},
    "year": {"year", "yr", "jahr", "año", "ano", "année"},
}
_START = {"start", "starting", "begin", "beginning", "from", "von", "beginn", "début", "van"}
_END = {"end", "ending", "ended", "to", "until", "he", "bis", "ende", "fin", "tot"}
_DATE_WORDS = {"time", "date", "datetime", "timestamp", "datum", "zeit", "fecha", "epoch", "unix"}
_DATE_WORDS |= {"yyyymmdd", "yyyymmddhh"}
_FILLERS = {"of", "the", "delivery", "settlement", "trading", "opr", "local", "number", "no", "id"}
_FILLERS |= {"utc", "gmt", "cet", "cest", "est", "ept", "cpt", "pst", "half", "day"}


def choose_time_columns(layout: Layout, options: ReadOptions) -> TimeColumns:
    """Return the columns to take the time from, by the part that each gives."""
    place = layout.source.place()
    names = list(layout.columns)
    if options.start is not None:
        return {}
    if options.time is not None:
        asked = listed(options.time)
        names = [find_name(name, names, place) for name in asked] + [HEADING] * bool(layout.across)
    found: dict[Part, list[str]] = {}
    for name in names:
        part = time_part(layout, name, is_named=options.time is not None)
        if part is None and options.time is not None:
            raise InputError(f"{place}: column {name!r} holds no dates or times. Correct time=.")
        if part and (options.time is not None or not ISSUED.search(name.casefold())):
            found.setdefault(part, []).append(name)

    def best(*parts: Part) -> TimeColumns:
        return {part: _best(layout, found[part]) for part in parts if part in found}

    if options.time is not None and "stamp" in found and "clock" in found:
        found["date"] = found.pop("stamp")  # such as a midnight with its offset
    if "stamp" in found:
        return best("stamp", "zone")
    within_day = best("clock") or best("hour", "minute", "period")
    if "date" in found:
        return best("date", "zone") | within_day
    if "month" in found and "day" in found:
        return best("year", "month", "day", "zone") | within_day
    if not within_day:
        raise InputError(
            f"{place} has no column of dates or times among {names[:12]}. Name it with time=. If "
            'there is none, date the rows in order, as with start="2024-01-31" and step_minutes=60.'
        )
    if options.date is not None:
        return within_day
    if TITLE_DATE in layout.constants:
        return {"date": TITLE_DATE, **within_day}
    raise InputError(
        f"{layout.source.place(layout.first_line)}: the table gives times of day but no date. "
        'Give its first day, as in date="2024-01-31", or name the column of dates with time=.'
    )


def time_part(layout: Layout, name: str, *, is_named: bool = False) -> Part | None:
    """Return the part of the time that a column gives, if any."""
    kind, cells = layout.kinds[name], layout.columns[name]
    name_words = words(name)
    if kind == "text":
        if fold(name) in ("timezone", "tz") or (is_named and offset_seconds(cells[0]) is not None):
            return "zone"
        return "month" if name_words & _PART_WORDS["month"] and month_number(cells[0]) else None
    is_dated = is_named or name_words & _DATE_WORDS or name == layout.names[0]
    if kind == "time" or (kind == "number" and is_dated):
        moments = [moment for cell in cells[:500] if (moment := read_moment(cell))]
        if kind == "time" and all(moment.year is None for moment in moments):
            return "clock"
        # A number is a date only under a fitting name: 45000 might be a load or an id.
        is_compact = any(len(cell) >= 8 and cell.isdigit() and parse_moment(cell) for cell in cells)
        fits = is_named or name_words & _DATE_WORDS or (is_compact and "id" not in name_words)
        if kind == "time" or (fits and 2 * len(moments) > len(cells[:500])):
            # A column that is always at midnight is a date, whatever its format.
            timed = any(moment.seconds or moment.utc_offset for moment in moments)
            return "stamp" if timed else "date"
    if name == HEADING:
        return "hour" if len(cells) <= 25 else "period"
    if kind == "number":
        for part, part_words in _PART_WORDS.items():
            says_no_more = name_words <= part_words | _FILLERS | _START | _END
            if name_words & part_words and (says_no_more or is_named):
                return "period" if "half" in name_words else part
        # HH is also short for a household, but not straight after a date.
        follows_date = name == "HH" and layout.names[layout.names.index(name) - 1] == "YYYYMMDD"
        if is_named or name_words == {"time"} or follows_date:
            return "hour"
    return None


@lru_cache(maxsize=1 << 16)  # a year of quarter hours, for when a file is read again
def read_moment(cell: str) -> Moment | None:
    """Parse a cell of a time column, where numbers count days as spreadsheets do, or Unix time."""
    if (moment := parse_moment(cell)) or cell_kind(cell) != "number":
        return moment
    number = parse_number(cell.replace(",", "."), ".")
    if 20_000 < number < 80_000:
        # Serial numbers are saved with few decimals, so only whole minutes can be trusted.
        seconds, offset = 60 * round((number - 25_569) * 1440), None
    elif 5e8 < number < 4e9 or 5e11 < number < 4e12:
        seconds, offset = round(number if number < 4e9 else number / 1000), 0
    else:
        return None
    date = dt.date(1970, 1, 1) + dt.timedelta(days=seconds // 86400)
    return Moment(date.year, date.month, date.day, seconds=seconds % 86400, utc_offset=offset)


def marked_side(name: str) -> Literal["start", "end"] | None:
    """Return the side of the interval that a header says its times mark."""
    if words(name) & _START or "starttime" in fold(name):
        return "start"
    is_end = words(name) & _END or any(word in fold(name) for word in ("endtime", "ending"))
    return "end" if is_end else None


def stated_zone(layout: Layout, columns: TimeColumns) -> StatedZone | None:
    """Return the zone that the time columns' names state, or else the titles."""
    names = list(columns.values())
    if not names or any("local" in words(name) for name in names):
        return _own_zone(layout, names)
    regions = {named_zone(cell) for cell in layout.columns.get(columns.get("zone", ""), ()) if cell}
    in_cells = StatedZone(region) if len(regions) == 1 and (region := regions.pop()) else None
    return _own_zone(layout, names) or in_cells or title_zone(layout.titles, layout.names)


def _own_zone(layout: Layout, names: list[str]) -> StatedZone | None:
    remarks = (layout.remarks.get(name, layout.notes.get(name, "")) for name in names)
    is_universal = any(re.search(r"\bUT\b", layout.descriptions.get(name, "")) for name in names)
    stated = zone_in_text(" ".join(names)) or zone_in_text(" ".join(remarks))
    return stated or (StatedZone("UTC") if is_universal else None)


def _best(layout: Layout, names: list[str]) -> str:
    """Prefer a column that states its zone or is local, then one of starts, then the finest."""

    def merit(name: str) -> tuple[int, bool, bool, int]:
        cells = layout.columns[name]
        moment = read_moment(cells[0]) or Moment()
        zone = _own_zone(layout, [name])
        is_zoned = moment.utc_offset is not None or bool(zone and zone.is_sure)
        side = marked_side(name)
        return (
            2 if is_zoned else "local" in words(name),
            side == "start",
            side != "end",
            len(set(cells)),
        )

    first, *others = sorted(names, key=merit, reverse=True)
    for other in others:
        is_tied = merit(other) == merit(first) and merit(first)[0] < 2
        if is_tied and layout.columns[other] != layout.columns[first]:
            raise InputError(
                f"{layout.source.place(layout.first_line - 1)}: both {first!r} and {other!r} "
                "could be the time. Name the time columns with time=."
            )
    return first
