"""Recognise what one cell holds, and take dates and times apart without guessing their order.

`pandas.to_datetime` picks an order for 01/02/2024 by itself and knows neither 24:00 nor intervals.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from gridenv.importing.tables.names import tidy
from gridenv.importing.tables.numbers import MISSING, is_number
from gridenv.importing.tables.zones import OFFSET, offset_seconds

CellKind = Literal["blank", "number", "time", "text"]

_MONTH_NAMES = (
    "jan|ene feb|f[eé]v m[aä]r|mrz a[pbv]r ma[yi]|mei jun|juin jul|juil au[g]|ago|ao[uû] sep|set "
    "o[ck]t nov d[eé][cz]|dic"
)
_MONTHS = [re.compile(names, re.IGNORECASE) for names in _MONTH_NAMES.split()]
_NAME = r"(?P<name>[^\W\d_]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = [
    re.compile(rf"(?:[^\W\d_]{{2,9}}\.?,? )??{pattern}(?=$|[ T:,_])")  # a weekday may come first
    for pattern in [
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<day>\d\d?)\.?[- /]?{_NAME}[- /]?{_YEAR}",
        rf"{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    ]
]
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    rf"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?\(?(?P<zone>{OFFSET}|[a-z]{{1,4}})\)?)?",
    re.IGNORECASE,
)
# Words after a time that give no offset. CST could be China or Chicago.
_NO_OFFSET = ("", "CST", "DST", "UHR", "H")
# As programs print times: "17:25 GMT+0100 (CET)", and "Feb 14 17:25:00 CET 2022".
_RESPELT = {
    re.compile(r"(?<=[-+]\d{4}) \([^()]*\)$"): "",
    re.compile(r"(?<=[a-z] )(\d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$"): r"\1 \3 \2",
}
_RANGE = re.compile(r" (?:-|to|bis) | ?[–—] ?|(?<=[\dZ])/(?=\d{4}-)")
_TIGHT_RANGE = re.compile(r"(?:^| )(\d\d?(?::\d\d)?)(-(\d\d?(?::\d\d)?))$")


class Moment(NamedTuple):
    """A date, a time of day, or both. Of an interval, only the start is kept."""

    year: int | None = None
    month: int = 0
    day: int = 0
    # The separator of a date whose month and day may be the other way round.
    order_mark: str = ""
    seconds: int | None = None
    utc_offset: int | None = None
    is_interval: bool = False
    has_short_year: bool = False


@lru_cache(maxsize=1 << 16)
def cell_kind(text: str) -> CellKind:
    """Classify a cell. Bare numbers are numbers, even those that could be dates."""
    if text.strip().casefold() in MISSING:
        return "blank"
    if is_number(text):
        return "number"
    return "time" if parse_moment(text) else "text"


def month_number(name: str) -> int | None:
    """Return the number of a month named in English, German, French or Spanish."""
    return next((number for number, month in enumerate(_MONTHS, 1) if month.match(name)), None)


def parse_moment(text: str) -> Moment | None:
    """Take apart a date, a time or an interval. Return None for anything else."""
    text = tidy(text)
    for pattern, usual in _RESPELT.items() if " " in text else ():
        text = pattern.sub(usual, text)
    start, *end = _RANGE.split(text, maxsplit=1)
    if end:
        first, last = _parse_point(start), _parse_point(end[0])
        if first and last and first.seconds is None and last.year is None:
            return _parse_point(f"{start} {end[0]}")  # a dash between a date and its time
        return first._replace(is_interval=True) if first and last else None
    # "00:00-01:00" is an interval, but "08:00-05:00" is a time and its offset from UTC.
    if tight := _TIGHT_RANGE.search(text):
        first, last = _parse_clock(tight[1]), _parse_clock(tight[3])
        length = ((last.seconds or 0) - (first.seconds or 0)) % 86400 if first and last else None
        if length is not None and (tight.start() == 0 or 0 < length <= 3600):
            point = _parse_point(text[: tight.start(2)])
            return point._replace(is_interval=True) if point else None
    if re.fullmatch(r"\d{10}|\d{12}|\d{14}", text):
        return _parse_point(f"{text[:8]} {text[8:]}")
    point = _parse_point(text)
    if point and point.year is None and not re.search(r":|\dh\d|[ap]\.?m", text, re.IGNORECASE):
        return None
    return point


def find_date(text: str) -> str | None:
    """Return the date that a title mentions, unless a time of day follows it."""
    for pattern in _DATES[:-1]:
        if (found := pattern.search(text)) and _parse_point(found[0]):
            return None if re.search(r"\d:\d\d", text[found.end() :]) else found[0]
    return None


def _parse_point(text: str) -> Moment | None:
    found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if not found:
        return _parse_clock(text)
    rest = text[found.end() :].lstrip(" T:,_")
    clock = _parse_clock(rest) if rest else Moment()
    parts = found.groupdict()
    if "name" in parts:
        month = month_number(parts["name"])
    else:
        month = int(parts.get("month") or parts["first"])
    if clock is None or month is None:
        return None
    year, is_short = int(parts["year"]), len(parts["year"]) == 2
    return clock._replace(
        year=year + (2000 if year < 70 else 1900) if is_short else year,
        month=month,
        day=int(parts.get("day") or parts["second"]),
        order_mark=parts.get("mark", ""),
        has_short_year=is_short,
    )


def _parse_clock(text: str) -> Moment | None:
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    second = round(float((found["second"] or "0").replace(",", ".")))
    seconds = 3600 * hour + 60 * int(found["minute"] or 0) + second
    offset = offset_seconds(found["zone"] or "")
    unknown_zone = offset is None and (found["zone"] or "").upper() not in _NO_OFFSET
    if seconds > 86400 or unknown_zone:
        return None
    return Moment(seconds=seconds, utc_offset=offset)
