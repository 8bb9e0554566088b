"""Open each sheet of an xlsx workbook as comma-separated text."""

import csv
import datetime as dt
import io
import zipfile
from pathlib import Path
from xml.etree.ElementTree import ParseError

from gridenv.errors import InputError
from gridenv.importing.tables.names import find_name
from gridenv.importing.tables.sources import Source

MAX_UNPACKED_BYTES = 200_000_000


def open_workbook(path: Path, sheet: object) -> list[Source]:
    """Return the named sheet, or all of them."""
    import openpyxl  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to {unpacked / 1e6:,.0f} MB, and the limit for a workbook is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save it as CSV."
            )
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            pages = {page.title.strip(): page for page in book.worksheets}
            names = list(pages)
            sources = []
            for name in names if sheet is None else [find_name(sheet, names, str(path), "sheet")]:
                pages[name].reset_dimensions()  # some writers record too small a range
                text = io.StringIO()
                csv.writer(text, lineterminator="\n").writerows(
                    map(_cell_text, row) for row in pages[name].iter_rows(values_only=True)
                )
                sources.append(Source(path, sheet=name, text=text.getvalue()))
            return sources
    except (zipfile.BadZipFile, KeyError, ParseError):
        raise InputError(
            f"{path} is not a whole xlsx workbook. Unpack it, or save it as CSV or xlsx."
        ) from None


def _cell_text(value: object) -> str:
    if isinstance(value, dt.datetime) and value.year == 1900:  # how a time of 24:00 is stored
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, dt.datetime):  # times are stored as inexact fractions of a day
        return str((value + dt.timedelta(seconds=0.5)).replace(microsecond=0))
    return "" if value is None else str(value).replace("\n", " ")
