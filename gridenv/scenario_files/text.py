"""Reads a TOML file, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from gridenv.errors import InputError, suggest

MAX_TOML_BYTES = 5_000_000

_QUOTED_PATH = re.compile(r'(\bfile\s*=\s*")([^"\n]*)"')
# A no-break space outside quotes, as text copied from a web page has.
_PASTED_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\xa0""")
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4})*")
_ADVICE = {
    r"[“”„‘’]": 'Replace the curly quotes with straight ones (").',
    r"\\": "Put text with backslashes in single quotes. If it looks garbled, save as UTF-8.",
    r"=\s*-?\d+,\d+\s*$": "Write decimals with a point, and lists in brackets: 1.5 or [1, 5].",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"": 'Write each key once, as key = value, with text in "quotes" and lists in [brackets].',
}


def read_toml(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", _decode(_read_bytes(path)))
    text = _PASTED_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        return tomllib.loads(_QUOTED_PATH.sub(_with_slashes, text))
    except RecursionError:
        raise InputError("Its brackets are nested too deeply. Use at most two levels.") from None
    except ValueError as error:
        lines = text.rstrip().split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()
        advice = next(advice for sign, advice in _ADVICE.items() if re.search(sign, line))
        cause = str(error).partition(" (at ")[0]
        raise InputError(f"line {number} is not TOML ({cause}): {line!r:.100}. {advice}") from None


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TOML_BYTES + 1)
    except FileNotFoundError:
        nearby = sorted(other.name for other in path.parent.glob("*.toml"))
        advice = suggest(path.name, nearby) if nearby else "Check the path."
        raise InputError(f"The file does not exist. {advice}") from None
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}). Name a TOML file.") from None
    if len(data) > MAX_TOML_BYTES:
        raise InputError(
            f"It is past the limit of {MAX_TOML_BYTES / 1e6:g} MB for a TOML file. "
            'Keep long series in CSV files, and name them with file = "...".'
        )
    return data


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Code pages agree on digits, so a wrong one can garble a name but not change a value.
        return data.decode("cp1252", errors="replace")


def _with_slashes(match: re.Match[str]) -> str:
    r"""Take a pasted Windows path as it stands: TOML would read the \t of data\table as a tab."""
    key, path = match.groups()
    return key + (path if _ESCAPED.fullmatch(path) else path.replace("\\", "/")) + '"'
