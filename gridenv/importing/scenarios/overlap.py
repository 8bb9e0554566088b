"""Says how to join series that share no dates."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.scenarios.columns import Columns
from gridenv.scenarios.series.checks import SERIES

_WEEK, _YEAR = 7, 365.2425  # days
_LONGEST_BREAK = dt.timedelta(days=62)  # between two files of one series


class Span(NamedTuple):
    first: dt.date
    last: dt.date

    @classmethod
    def of(cls, times: pd.Index) -> "Span":
        return cls(times[0].date(), times[-1].date())

    def continues(self, earlier: "Span") -> bool:
        """Whether this could be the next export of the same series."""
        is_later = earlier.first < self.first and earlier.last < self.last
        return is_later and self.first - earlier.last <= _LONGEST_BREAK


def check_overlap(read: Sequence[tuple[Columns, pd.DataFrame]]) -> None:
    spans = sorted(((Span.of(frame.index), k) for k, (_, frame) in enumerate(read)), reverse=True)
    (latest, last), *others = spans
    apart = [(span, *read[k]) for span, k in others if span.last < latest.first]
    if not apart:
        return
    anchor, anchor_frame = read[last]
    span, source, frame = apart[0]
    cause = (
        f"The series do not overlap: {source.field} ends on {span.last} and {anchor.field} starts "
        f"on {latest.first}."
    )
    for span, source, frame in apart:
        is_alike = source.field == anchor.field and frame.columns.equals(anchor_frame.columns)
        if is_alike and latest.continues(span):
            raise InputError(
                f"{cause} If {anchor.file} continues {source.file}, list both in one table, as "
                f'file = ["{source.file}", "{anchor.file}"].'
            )
    shifts = " and ".join(shift_advice(source, span, latest) for span, source, _ in apart)
    raise InputError(f"{cause} Export the same dates, or join them with {shifts}.")


def shift_advice(source: Columns, own: Span, wanted: Span) -> str:
    """Whole years keep the seasons. Series that cannot meet that way start together."""

    def shared_days(weeks: int) -> int:
        first, last = ((day - wanted.first).days + 7 * weeks for day in own)
        return min(last, (wanted.last - wanted.first).days) - max(first, 0) + 1

    apart = (wanted.first - own.first).days
    by_years = [round((apart // _YEAR + more) * _YEAR / 7) for more in (0, 1)]
    weeks, remark = max(by_years, key=shared_days), ""
    if shared_days(weeks) < min(_WEEK, shared_days(round(apart / 7))):
        weeks, remark = round(apart / 7), ", which changes its season"
    where = f"under [{source.field}]" if source.field in SERIES else f"in {source.field}"
    return f"shift_weeks = {weeks} {where} ({source.file}{remark})"
