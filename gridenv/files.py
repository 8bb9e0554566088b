"""Writes files whole or not at all, and reads back the JSON ones with their format checked."""

import json
import os
import re
import sys
import time
import uuid
from pathlib import Path
from typing import Any

from gridenv.errors import InputError

# Windows cannot replace a file while a reader or a virus scanner has it open.
_MOVE_RETRIES = 100 if sys.platform == "win32" else 0
_RETRY_SECONDS = 0.1


def draft_of(target: Path) -> Path:
    """A hidden path beside `target`, to fill and then `move` there."""
    return target.with_name(f".{target.name}.{uuid.uuid4().hex}")


def is_draft(path: Path) -> bool:
    """Whether this is a file that a killed process left half-written."""
    return re.fullmatch(r"\..+\.[0-9a-f]{32}", path.name) is not None and path.is_file()


def move(source: Path, target: Path) -> None:
    for _ in range(_MOVE_RETRIES):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(_RETRY_SECONDS)
    source.replace(target)


def replace(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write a file, replacing any that is there in one step."""
    target = Path(path)
    draft = draft_of(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data.encode() if isinstance(data, str) else data)
            move(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose another path."
        ) from error


def write_new(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write a file that must not exist yet."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists and is left as it is. Choose another path.")
    replace(path, data)


def to_json(content: Any, indent: int | None = None) -> str:
    """Strict JSON: a NaN is a bug to surface, never a token to store."""
    return json.dumps(content, indent=indent, allow_nan=False) + "\n"


def read_json(path: Path, newest_format: int) -> dict[str, Any]:
    """Read a stored object whose "format" this release knows."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise damaged(path, error) from error
    return check_format(content, newest_format, path)


def check_format(content: Any, newest_format: int, source: object) -> dict[str, Any]:
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(f"{source} was not written by gridenv: it has no format number.")
    if content["format"] > newest_format:
        raise InputError(
            f"{source} has format {content['format']}, and this gridenv reads up to "
            f"{newest_format}. Upgrade gridenv."
        )
    return content


def damaged(source: object, cause: object) -> InputError:
    return InputError(f"{source} is damaged ({cause}). Restore it from a copy.")
