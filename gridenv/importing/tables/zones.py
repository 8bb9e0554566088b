"""Time zones: naming them, finding them in headers, and converting clock time to UTC."""

import datetime as dt
import functools
import re
import zoneinfo

import numpy as np
import pandas as pd

from gridenv.errors import InputError, suggest
from gridenv.importing.tables.names import words

# Hours ahead of UTC. Abbreviations that several countries use (CST, IST) are left out.
ABBREVIATIONS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "AEST": 10,
    "AEDT": 11,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_PAIRS = {
    ("cet", "cest"): "Europe/Brussels",
    ("mez", "mesz"): "Europe/Berlin",
    ("eet", "eest"): "Europe/Athens",
    ("wet", "west"): "Europe/Lisbon",
    ("gmt", "bst"): "Europe/London",
    ("est", "edt"): "America/New_York",
    ("cst", "cdt"): "America/Chicago",
    ("mst", "mdt"): "America/Denver",
    ("pst", "pdt"): "America/Los_Angeles",
}
OFFSET = r"(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?"


def offset_seconds(text: str) -> int | None:
    """Return how far "+01:00", "UTC-5" or "CEST" is ahead of UTC, or None for other text."""
    text = text.upper()
    if text in ABBREVIATIONS:
        return 3600 * ABBREVIATIONS[text]
    parts = re.fullmatch(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not parts:
        return None
    return int(parts[1] + "1") * (3600 * int(parts[2]) + 60 * int(parts[3] or 0))


def parse_zone(name: str) -> dt.tzinfo:
    """Return the zone for a name such as "Europe/Berlin" or a fixed offset such as "UTC+1"."""
    try:
        return zoneinfo.ZoneInfo(str(name))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        if (seconds := offset_seconds(str(name))) is not None:
            return dt.timezone(dt.timedelta(seconds=seconds))
    known = [*_PAIRS.values(), *sorted(_zone_names())]
    raise InputError(f"timezone={name!r} is unknown. {suggest(name, known, most=4)}")


def named_zone(text: str) -> str | None:
    """Return a zone such as "Europe/Berlin" that a text names."""
    names = re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w+-]+)+", text)
    return next((name for name in names if name in _zone_names()), None)


@functools.cache
def _zone_names() -> set[str]:
    return zoneinfo.available_timezones()


def offsets_of(zone: str) -> list[int]:
    """Return how many seconds a zone is ahead of UTC, in winter and in summer."""
    times = (dt.datetime(2024, month, 15, tzinfo=parse_zone(zone)) for month in (1, 7))
    return sorted(int((time.utcoffset() or dt.timedelta()).total_seconds()) for time in times)


def winter_time(zone: str) -> str:
    """Return the name of a zone's offset without daylight saving, as "UTC-8"."""
    return fixed_zone(offsets_of(zone)[0])


def fixed_zone(offset: int) -> str:
    """Return the name of the zone that is always so many seconds ahead of UTC."""
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours}" + f":{minutes:02}" * bool(minutes)


def zone_in_header(header: str) -> str | None:
    """Return the zone that a header states, as "MTU (CET/CEST)" and "HourUTC" do."""
    found = words(header)
    for pair, zone in _PAIRS.items():
        if found.issuperset(pair):
            return zone
    if offset := re.search(r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?", header.upper()):
        return offset[0]
    is_utc = "gmt" in found or any("utc" in (word[:3], word[-3:]) for word in found)
    return "UTC" if is_utc else None


def to_utc(clock: pd.DatetimeIndex, zone: dt.tzinfo) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Return the earlier and the later instant of each clock time, as naive UTC.

    They differ only in the hour that daylight saving repeats, and are NaT in the one it skips.
    """
    one, other = (
        clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy()
        for summer in (True, False)
    )
    return pd.DatetimeIndex(np.minimum(one, other)), pd.DatetimeIndex(np.maximum(one, other))


def first_instants(clock: pd.DatetimeIndex, zone: dt.tzinfo) -> pd.DatetimeIndex:
    """Return when the clock first reaches or passes each time, as naive UTC."""
    summer = np.ones(len(clock), dtype=bool)
    return clock.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward").tz_convert(None)
