"""What the user said on the command line, of all files or of one."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from gridenv.errors import InputError
from gridenv.importing.tables import ReadOptions

FLAG_OF_FIELD = {"spot_price": "price", "supply": "supply", "load": "load"}
STAY_KEYS = ("plug_in", "plug_out", "energy", "by")  # options that only a charging log takes
_LISTS = ("time", "missing", "plug_in", "plug_out")
_TEXTS = ("timezone", "sheet", "time", "date", "start", "unit", "encoding", "decimal", *STAY_KEYS)


@dataclass(frozen=True)
class Flags:
    """Each flag's values as typed. One that begins with "FILE:" is for that file alone."""

    files: Sequence[Path]
    timezone: str | None
    by_name: Mapping[str, Sequence[str]]

    def values(self, flag: str, file: Path) -> list[str]:
        """Those for all files, then the file's own."""
        common, own = [], []
        for text in self.by_name[flag]:
            prefix, _, rest = text.partition(":")
            if not rest or not any(_is_named(one, prefix) for one in self.files):
                common.append(text)
            elif _is_named(file, prefix):
                own.append(rest)
        return common + own

    def pairs(self, flag: str, file: Path) -> list[tuple[str, str]]:
        """Each name with its value. A flag that gives columns a role has only names."""
        if flag in FLAG_OF_FIELD.values():
            return [(text, "") for text in self.values(flag, file)]
        parts = [text.partition("=") for text in self.values(flag, file)]
        for text, equals, _ in parts:
            if not equals:
                raise InputError(f"--{flag} {text!r} has no =. Write it as NAME=VALUE.")
        return [(name.strip(), value.strip()) for name, _, value in parts]

    def options(self, file: Path) -> dict[str, Any]:
        """The reading options."""
        options: dict[str, Any] = {}
        for key, text in self.pairs("option", file):
            if key in _LISTS:
                items = [item.strip(" '\"") for item in text.strip("[]").split(",")]
                values = [*options.get(key, []), *(_value(key, item) for item in items if item)]
                options[key] = list(dict.fromkeys(values))
            elif key == "where":
                raise InputError('Give the rows to keep as --where "COLUMN=VALUE".')
            else:
                options[key] = _value(key, text.strip("'\""))
        ReadOptions.from_mapping({"timezone": self.timezone} | of_a_series(options))
        return options


def of_a_series(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key not in STAY_KEYS}


@contextmanager
def advice_as_flags(file: Path) -> Iterator[None]:
    """Say how to give the option that a reader's message asks for."""
    try:
        yield
    except InputError as error:
        if "=" not in str(error):
            raise
        raise InputError(
            f'{error} Here, give an option as --option "{file.name}:KEY=VALUE". '
            'With "*" in the name, it is for several files.'
        ) from None


def _is_named(file: Path, pattern: str) -> bool:
    names = (file.name, file.as_posix())
    return any(fnmatchcase(name, pattern.replace("[", "[[]")) for name in names)


def _value(key: str, text: str) -> Any:
    if key in _TEXTS:
        return text
    try:
        return int(text) if text.isdecimal() else tomllib.loads(f"value = {text.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return text
