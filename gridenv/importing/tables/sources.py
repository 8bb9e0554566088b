"""A table as delimited text, and how to open a text file as one."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

from gridenv.errors import InputError
from gridenv.importing.tables.cells import cell_kind

_FOOTER_BYTES = 4096
_QUOTED_NAMES = re.compile(r'"[^"]*"(?: "[^"]*")+\s*')  # as R's write.table parts them
_DELIMITERS = "\t;|,"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Source:
    """A text file, or a sheet that has been converted to comma-separated `text`."""

    path: Path | str
    delimiter: str = ","
    encoding: str | None = None
    sheet: str | None = None
    text: str | None = None

    def place(self, line: int | None = None) -> str:
        """Name the file, sheet and line for a message."""
        sheet = "" if self.sheet is None else f", sheet {self.sheet!r}"
        return f"{self.path}{sheet}" + ("" if line is None else f", line {line}")

    def open(self) -> TextIO:
        """Open the text from its start."""
        if self.text is not None:
            return io.StringIO(self.text)
        return Path(self.path).open(encoding=self.encoding, errors="replace")

    def last_lines(self) -> list[str]:
        """Read the end of the text, where some files explain their columns."""
        if self.text is not None:
            return self.text[-_FOOTER_BYTES:].splitlines()
        with Path(self.path).open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _FOOTER_BYTES, 0))
            return file.read().decode(self.encoding or "utf-8", "replace").splitlines()

    def first_lines(self, count: int) -> list[str]:
        """Read the start of the text, with long lines cut short."""
        with self.open() as text:
            return [line[:1000] for line in islice(text, count)]

    def rows(self, opened: TextIO | None = None) -> Iterator[list[str]]:
        """Split the text into rows of cells: from its start, or from where `opened` stands."""
        try:
            with nullcontext(opened) if opened else self.open() as text:
                yield from csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise InputError(f"{self.place()} is not a table: {error}. Check its quotes.") from None

    def row(self, line: int) -> list[str]:
        """Read one row again, to quote it in a message."""
        return next(islice(self.rows(), line - 1, None), [])


def open_text(path: Path, start: bytes, encoding: str | None) -> Source:
    """Return the source of a text file that begins with `start`."""
    encoding = encoding or _detect_encoding(path, start)
    lines = Source(path, encoding=encoding).first_lines(200)
    return Source(path, _detect_delimiter(lines), encoding)


def _detect_encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for zeros, encoding in [(start[1::2], "utf-16-le"), (start[::2], "utf-16-be")]:
        if zeros.count(0) > len(start) / 4:
            return encoding
    if b"\0" in start:
        raise InputError(f"{path} is neither text nor xlsx. Unpack it, or save it as CSV or xlsx.")
    try:
        with path.open(encoding="utf-8", newline="") as text:
            while text.read(1 << 22):
                pass
    except UnicodeDecodeError:
        # Code pages agree on digits, so a wrong one can garble a name but not change a value.
        return "cp1252"
    return "utf-8"


def _detect_delimiter(lines: list[str]) -> str:
    """Pick the delimiter that yields most numbers and times; counting fails on decimal commas."""
    if lines and _QUOTED_NAMES.fullmatch(lines[0]):
        return " "

    def clean_cells(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter), []) for line in lines)
        cells = (cell for row in rows if len(row) > 1 for cell in row)
        return sum(cell_kind(cell) in ("number", "time") for cell in cells)

    return max(_DELIMITERS, key=clean_cells)
