"""Match and classify column names however they are capitalised or spaced."""

import re
import unicodedata
from collections.abc import Sequence

from gridenv.errors import InputError, suggest

# Columns that a table does not name, or does not hold as columns.
FIRST_FIELD = "(first field)"
SHEET = "(sheet)"
HEADING = "(heading)"
TITLE_DATE = "(title date)"

# Words for when a file was made, as opposed to the time that its values are about.
ISSUED = re.compile(r"publi|updat|creat|export|issue|generated|download|print|emisi|erstellt")


def tidy(text: str) -> str:
    """Return `text` with standard characters and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split())


def fold(name: object) -> str:
    """Return a key that ignores case, spaces and underscores."""
    return re.sub(r"[\s_]", "", tidy(str(name)).casefold())


def words(name: str) -> set[str]:
    """Return the lower-case words of a name in any style, such as `HourUTC` or `hour_utc`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def find_name(wanted: object, names: Sequence[str], place: str, what: str = "column") -> str:
    """Return the one of `names` that `wanted` means, preferring an exact match."""
    found = [name for name in names if name == tidy(str(wanted))]
    found = found or [name for name in names if fold(name) == fold(wanted)]
    if not found:
        advice = "" if str(wanted).isascii() else " If these look garbled, set encoding=."
        raise InputError(f"{place} has no {what} {wanted!r}. {suggest(wanted, names)}{advice}")
    if len(found) > 1:
        raise InputError(f"{place} has more than one {what} {wanted!r}. Rename one in the file.")
    return found[0]
