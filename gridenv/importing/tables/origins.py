"""Open whatever a caller names as data: a file, a pattern, a list of those, or a pandas frame."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from gridenv.errors import InputError, suggest
from gridenv.importing.tables.epw import is_epw, read_epw
from gridenv.importing.tables.frames import frame_source, read_parquet
from gridenv.importing.tables.nem12 import is_nem12, read_nem12
from gridenv.importing.tables.sources import Source, open_text
from gridenv.importing.tables.workbooks import open_workbook

Name: TypeAlias = str | os.PathLike[str]
Origin: TypeAlias = "Name | Sequence[Name] | pd.DataFrame | pd.Series[Any]"

MAX_FILE_BYTES = 2_000_000_000  # of all the files that are read as one
MAX_FILES = 20_000
_FRAME = "The frame"


def is_frame(origin: object) -> bool:
    """Whether the data is in memory already."""
    return isinstance(origin, pd.DataFrame | pd.Series)


def name_of(origin: Origin) -> str:
    """Name the data for a message."""
    if is_frame(origin):
        return _FRAME
    first, *others = _names(origin)
    return os.fspath(first) + (f" and {len(others)} more" if others else "")


def files_of(origin: Origin) -> list[Path]:
    """Return the files, each once. A pattern's * and ? match any text and any one character."""
    files: list[Path] = []
    for name in _names(origin):
        path = Path(name).expanduser()
        if {"*", "?"} & set(str(path)) and not path.exists():
            if not (found := sorted(glob.glob(str(path).replace("[", "[[]")))):  # noqa: PTH207
                raise InputError(f"No file matches {path}. {_nearby(path)}")
            files += map(Path, found)
        else:
            files.append(path)
    if len(files) > MAX_FILES:
        raise InputError(
            f"{name_of(origin)} names {len(files):,} files, and the limit is {MAX_FILES:,}. "
            "Choose a shorter period."
        )
    return list(dict.fromkeys(files))


def open_origin(origin: Origin, sheet: object, encoding: str | None) -> list[list[Source]]:
    """Return each file's sources: itself, or one for each sheet that is wanted."""
    if isinstance(origin, pd.DataFrame | pd.Series):
        _refuse_sheet(_FRAME, sheet)
        return [[frame_source(_FRAME, pd.DataFrame(origin))]]
    files = files_of(origin)
    try:
        if (size := sum(map(_size, files))) > MAX_FILE_BYTES:
            raise InputError(
                f"{name_of(origin)} has {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_FILE_BYTES / 1e6:,.0f} MB. Export a shorter period or fewer series."
            )
        return [_open_file(path, sheet, encoding) for path in files]
    except (OSError, UnicodeError) as error:
        raise InputError(f"{name_of(origin)} cannot be read: {error}.") from error


def _names(origin: object) -> Sequence[Name]:
    names: Any = [origin] if isinstance(origin, str | os.PathLike) else origin
    is_list = isinstance(names, Sequence) and len(names) > 0
    if not (is_list and all(isinstance(name, str | os.PathLike) for name in names)):
        raise InputError(
            f"{origin!r:.60} names no data. Give a file, a pattern, a list of them, or a frame."
        )
    return list(names)


def _size(path: Path) -> int:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it, or several, as {path / '*.csv'}.")
    if not path.is_file():
        raise InputError(f"{path} does not exist. {_nearby(path)}")
    return path.stat().st_size


def _nearby(path: Path) -> str:
    names = sorted(other.name for other in path.parent.glob("*") if other.is_file())
    return suggest(path.name, names) if names else ""


def _open_file(path: Path, sheet: object, encoding: str | None) -> list[Source]:
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(b"PK\x03\x04"):
        return open_workbook(path, sheet)
    _refuse_sheet(path, sheet)
    if start.startswith(b"PAR1"):
        return [frame_source(path, read_parquet(path))]
    source = open_text(path, start, encoding)
    for is_format, read in ((is_nem12, read_nem12), (is_epw, read_epw)):
        if is_format(source):
            return [frame_source(path, read(source))]
    return [source]


def _refuse_sheet(place: object, sheet: object) -> None:
    if sheet is not None:
        raise InputError(f"{place} is no workbook and has no sheet {sheet!r}. Leave out sheet=.")
