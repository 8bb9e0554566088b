"""The days that a table's dates can mean, for each order of day, month and year."""

import re
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.slots import Slots
from gridenv.importing.tables.time_columns import TimeColumns

Order = Literal["dmy", "mdy", "ymd"]

# Years for a typical year, which has none of its own.
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000
_YEARS = (1678, 2261)  # those that pandas can hold
_STATED: dict[Order, str] = {"ymd": r"yy\W?mm\W?dd", "dmy": r"dd\W?mm", "mdy": r"mm\W?dd"}


def possible_orders(slots: Slots, columns: TimeColumns, options: ReadOptions) -> list[Order]:
    """Return the orders that the options and the headers leave open."""
    table = slots.table
    marks = order_marks(slots)
    if not marks:
        return ["mdy"]  # as they were parsed
    is_short = table.loc[table["order_mark"] != "", "has_short_year"].all()
    if options.yearfirst and is_short:
        return ["ymd"]
    if options.dayfirst is not None:
        return ["dmy" if options.dayfirst else "mdy"]
    orders: list[Order] = ["ymd"] if is_short and options.yearfirst is None else []
    header = " ".join(columns.values()).casefold()
    for order in [*orders, "dmy", "mdy"]:
        if re.search(_STATED[order], header):
            return [order]
    # Nobody puts the month first with dots, unless the numbers prove otherwise.
    return (
        ["dmy", *orders] if marks == {"."} and table["day"].max() <= 12 else ["dmy", "mdy", *orders]
    )


def order_marks(slots: Slots) -> set[str]:
    """Return the separators of the dates whose order is open to doubt."""
    marks = slots.table.get("order_mark")
    return set() if marks is None else set(marks.unique()) - {""}


def likeliest_orders(
    slots: Slots,
    days: Mapping[Order, pd.DatetimeIndex],
    faults: Mapping[Order, int],
    *,
    is_log: bool = False,
) -> list[Order]:
    """Of the orders that give these days, return those with fewest faults that are most usual."""
    orders = [order for order in days if faults[order] == min(faults.values())]
    # Days that follow on settle it, unless a series has one row a day, which could be one a month.
    if is_log or len(slots.table) > days[orders[0]].nunique():
        orders = [order for order in orders if coverage(days[order]) > 0.5] or orders
    # A short year comes first with dashes, and hardly ever with other marks.
    if order_marks(slots) != {"-"}:
        orders = [order for order in orders if order != "ymd"] or orders
    return orders


def coverage(days: pd.DatetimeIndex) -> float:
    """Return the share of the days from the first to the last that are among these."""
    return float(days.nunique() / ((days.max() - days.min()).days + 1))


def order_advice(order: Order) -> str:
    """Ask whether dates are in this order or in an earlier one of `possible_orders`."""
    if order == "ymd":
        return "may have the year first or last. Set yearfirst=True or yearfirst=False."
    return "may have the day or the month first. Set dayfirst=True or dayfirst=False."


def days_in_order(slots: Slots, order: Order, options: ReadOptions) -> pd.DatetimeIndex:
    """Return each slot's day, or refuse an order that gives no sensible ones."""
    table = slots.table
    if order_marks(slots) and table["has_short_year"].any():
        parts = _parts(slots, order, options)
        if parts["year"].nunique() > parts["day"].nunique():
            fix = "Set yearfirst=False." if order == "ymd" else "Set yearfirst=True."
            raise slots.error(parts["year"].notna(), f"gives more years than days. {fix}")
    days = written_days(slots, order, options)
    if days.hasnans:
        option = "yearfirst=" if order == "ymd" else "dayfirst=" if "year" in table else "year="
        raise slots.error(np.asarray(days.isna()), f"is not a date. Correct it, or check {option}.")
    return days


def written_days(slots: Slots, order: Order, options: ReadOptions) -> pd.DatetimeIndex:
    """Return each slot's day, or NaT where this order gives none."""
    if "day" not in slots.table:
        return pd.DatetimeIndex([pd.Timestamp(str(options.date))] * len(slots.table)).as_unit("s")
    return _days(_parts(slots, order, options))


def in_one_year(slots: Slots, days: pd.DatetimeIndex, year: int | None) -> pd.DatetimeIndex:
    """Move a typical year, whose months come from different years, or a single year to `year`."""
    changes = np.flatnonzero(np.diff(days.year)) + 1
    advance = np.diff(32 * days.month + days.day)
    is_typical = 0 < len(changes) < days.month.nunique() and advance.min() >= 0
    is_typical = is_typical and (days.day[changes] == 1).all() and advance[changes - 1].max() < 7
    if not (is_typical or (year and not len(changes))):
        return days
    parts = pd.DataFrame({"month": days.month, "day": days.day})
    moved = _days(parts.assign(year=year or _year_for(parts)))
    if moved.hasnans:
        raise slots.error(
            np.asarray(moved.isna()), f"is no day of {year}. Set year= to a leap year."
        )
    return moved


def _year_for(parts: pd.DataFrame) -> int:
    return _LEAP_YEAR if ((parts["month"] == 2) & (parts["day"] == 29)).any() else _COMMON_YEAR


def _parts(slots: Slots, order: Order, options: ReadOptions) -> pd.DataFrame:
    table = slots.table
    parts = table[["month", "day"]].assign(year=table.get("year", options.year or _year_for(table)))
    if order == "mdy" or "order_mark" not in table:
        return parts
    first, second, third = (parts[name] for name in ("month", "day", "year"))
    moved = {"month": second, "day": first}
    if order == "ymd":
        moved |= {"day": third % 100, "year": first + np.where(first < 70, 2000, 1900)}
    return parts.assign(**moved).where(table["order_mark"] != "", parts, axis=0)


def _days(parts: pd.DataFrame) -> pd.DatetimeIndex:
    is_valid = (parts["month"] <= 12) & (parts["day"] <= 31) & parts["year"].between(*_YEARS)
    return pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce").where(is_valid)).as_unit("s")
