"""What the lines around a table say of it: its day, its zone and its units."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gridenv.importing.tables.cells import cell_kind, find_date
from gridenv.importing.tables.names import ISSUED, fold, words
from gridenv.importing.tables.units import is_bare_unit, parse_unit
from gridenv.importing.tables.zones import ABBREVIATIONS, fixed_zone, named_zone, zone_in_header

Rows = list[list[str]]

UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unité", "eenheid", "unidad", "enhed"}
_ABOUT_TIME = re.compile(r"time|zone|hour|stamp|zeit|heure|hora|tijd|\btz\b", re.IGNORECASE)
_ALL_YEAR = re.compile(r"standard|all year|year.round|fixed|(no|without) (dst|daylight)", re.I)
_REMARK = re.compile(r"(?:[#\s]*(?:units:)?\s*)(.+?)(?: in |: | = )(.+)", re.IGNORECASE)
_CLOCK_TIME = re.compile(r"(?<![-+\d])\d\d?:\d\d")
_RATING = re.compile(r"\d ?[kMG]?W")  # "4 kW" is the size of something, not a unit
_IN_UTC = "PVGIS"  # a publisher whose times are always UTC, and whose files do not say so
_ZONE_LABEL = re.compile(r"(?:(?:utc|gmt)offset|timezone|tz)\W*(?:(sec)|(min)|h|$)")
# A typical year in the TMY3 form opens with a station's number, name and state, then its offset.
_STATION = re.compile(r"\d{6}\|[^|]+\|[A-Z]{2}\|(-?\d\d?\.\d+)(?:\|-?[\d.]+){3}\|*")


class StatedZone(NamedTuple):
    """`is_sure` is false for "CET" or "EST", which many also write for a clock that changes."""

    name: str
    is_sure: bool = True


def title_date(titles: Rows) -> str | None:
    """Return the one date in the titles that is not the day on which the file was made."""
    dates = set()
    for row in titles:
        for label, cell in zip(["", *row], row, strict=False):
            about = f"{'' if find_date(label) or ':' in label[:-1] else label} {cell}"
            if (date := find_date(cell)) and not ISSUED.search(about.casefold()):
                dates.add(date)
    return dates.pop() if len(dates) == 1 else None


def column_remarks(texts: Iterable[str], names: Sequence[str]) -> dict[str, str]:
    """Return what phrases such as "time in UTC" or "P: power (W)" say, by column name."""
    by_key = {fold(name): name for name in names}
    remarks = {}
    for phrase in (part for text in texts for part in re.split("[,;]", text)):
        found = _REMARK.fullmatch(phrase.strip())
        is_value = _CLOCK_TIME.search(phrase) or _RATING.search(phrase)
        if found and not is_value and fold(found[1]) in by_key:
            remarks[by_key[fold(found[1])]] = found[2]
    return remarks


def description(lines: Iterable[str], name: str) -> str:
    """Return the rest of the line that explains a column, as "T: air in 0.1 °C" does."""
    found = (re.match(rf"[#\s]*{re.escape(name)} *[:=](.*)", line) for line in lines)
    return next((one[1] for one in found if one), "")


def zone_in_text(text: str) -> StatedZone | None:
    """Return the zone that a header or a phrase names."""
    if "offset" in text.casefold() and not re.search(r"(UTC|GMT) ?[-+]", text):
        return None  # as in "UTC offset: -5"
    if zone := named_zone(text) or zone_in_header(text):
        # "(UTC+01:00) Berlin" is how Windows names a zone with daylight saving.
        return StatedZone(zone, is_sure=not re.search(r"\((UTC|GMT)[^)]*\) +[A-Z][a-z]", text))
    found = set(re.findall(r"\b[A-Z]{3,4}\b", text)) & (ABBREVIATIONS.keys() - {"WEST", "WET"})
    return StatedZone(found.pop(), bool(_ALL_YEAR.search(text))) if len(found) == 1 else None


def title_zone(titles: Rows, names: Sequence[str]) -> StatedZone | None:
    """Return the one zone that the titles give for all the times in the table."""
    if (labelled := _labelled_zone(titles)) and labelled.is_sure:
        return labelled
    zones = set()
    for row in titles:
        text = " ".join(cell for cell in row if not column_remarks([cell], names)).strip()
        is_of_issue = ISSUED.search(text.casefold()) and _CLOCK_TIME.search(text)
        if _IN_UTC in text:
            zones.add(StatedZone("UTC"))
        elif _ABOUT_TIME.search(text) and not is_of_issue and (zone := zone_in_text(text)):
            zones.add(zone)
    return zones.pop() if len(zones) == 1 else labelled


def _labelled_zone(titles: Rows) -> StatedZone | None:
    """Read a small table above the table. An offset says more of the times than a region does."""
    offsets, names = [], []
    for above, row in zip([[], *titles], titles, strict=False):
        if station := _STATION.fullmatch("|".join(row)):
            offsets.append((3600 * float(station[1]), True))
        # An offset beside its label may be the site's in winter, and not that of every time.
        pairs = [(row[0], row[1], False)] if len(row) > 1 and not any(row[2:]) else []
        under = [(label, cell, True) for label, cell in zip(above, row, strict=False)]
        for label, cell, is_under in pairs + (under if any(above[2:]) else under[1:]):
            if not (found := _ZONE_LABEL.match(fold(label))):
                continue
            if re.fullmatch(r"[-+]?\d+(?:[.,]\d+)?", cell):
                seconds = 1 if found[1] else 60 if found[2] else 3600
                offsets.append((seconds * float(cell.replace(",", ".")), is_under))
            elif is_under:
                names.append(zone_in_text(cell))
    stated = [
        StatedZone(fixed_zone(round(offset)) if offset else "UTC", is_sure)
        for offset, is_sure in offsets
        if abs(offset) <= 14 * 3600
    ]
    return next(filter(None, [*stated, *names]), None)


def title_units(titles: Rows, names: Sequence[str]) -> set[str]:
    """Return the cells of the titles that may give the unit of all columns."""
    labelled = {
        cell
        for above, row in zip([[], *titles], titles, strict=False)
        for position, cell in enumerate(row)
        if is_bare_unit(cell)
        and UNIT_WORDS & words(" ".join(above[position : position + 1] + row[:position][-1:]))
    }
    # A title with a number in it, such as "System size (kW): 4", is about something else.
    return labelled or {
        cell
        for row in titles
        if "number" not in map(cell_kind, row)
        for cell in row
        if parse_unit(cell)
        and not (_RATING.search(cell) or cell.endswith(":") or column_remarks([cell], names))
    }
