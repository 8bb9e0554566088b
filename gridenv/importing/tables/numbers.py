"""Turn cells into numbers, whatever their decimal mark, grouping or currency sign."""

import math
import re
from collections.abc import Iterable

from gridenv.importing.tables.names import tidy
from gridenv.importing.tables.units import CURRENCY_CODES

# Stands for text in a column of numbers. It is an error only in a row that has a time.
UNREADABLE = math.inf
MISSING = frozenset(
    ["", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"]
)

_CURRENCY = re.compile(rf"[€$£¥₹円]|\b(?:{CURRENCY_CODES}|kr\b\.?|zł|Kč)")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}


def parse_number(text: str, decimal: str) -> float:
    """Return the cell's value: NaN if it is marked as missing, `UNREADABLE` if it is text."""
    text = tidy(text)
    if text.casefold() in MISSING:
        return math.nan
    text = re.sub(r"^([-+]) ", r"\1", _CURRENCY.sub("", text).strip())
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):  # as accountants write it
        text = "-" + (negative[1] or negative[2]).strip()
    if not _NUMBER[decimal].fullmatch(text):
        return UNREADABLE
    return float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))


def is_number(text: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(math.isfinite(parse_number(text, mark)) for mark in ".,")


def has_digit(text: str) -> bool:
    """Whether the cell could hold a time or a number at all."""
    return any(map(str.isdigit, text))


def detect_decimal(cells: Iterable[str]) -> str | None:
    """Return the mark that most cells need, or None if all would do with either (7, 1.234)."""
    lead = sum(
        math.isfinite(parse_number(cell, ".")) - math.isfinite(parse_number(cell, ","))
        for cell in cells
    )
    return None if lead == 0 else "." if lead > 0 else ","
