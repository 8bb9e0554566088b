"""Checks that what was read from a stored file has the keys and types of its format."""

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from gridenv.errors import InputError

Value = TypeVar("Value")

_TYPE_NAMES: dict[type, str] = {str: "text", bool: "true or false", list: "a list", dict: "a table"}


def check_type(name: str, value: Any, kind: type[Value]) -> Value:
    """Return `value` if it is of that JSON type."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is {value!r:.60}. It must be {_TYPE_NAMES[kind]}.")
    return value


def check_required(name: str, table: Any, required: Collection[str]) -> None:
    """Refuse anything but a table that has these keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"{name} is {table!r:.60}. It must be a table.")
    for key in required:
        if key not in table:
            raise InputError(f"{key!r} is missing from {name}.")


def check_keys(
    name: str, table: Any, required: Collection[str], optional: Collection[str] = ()
) -> None:
    """As `check_required`, and refuse other keys too: to pass over one would lose its meaning."""
    check_required(name, table, required)
    for key in table:
        if key not in required and key not in optional:
            raise InputError(
                f"Unknown key {key!r:.60} in {name}. If a later gridenv wrote it, upgrade gridenv."
            )
