"""Cuts a table's text into chunks of typed columns. This is the slow part of reading a file."""

import contextlib
import re
from collections.abc import Iterator
from contextvars import ContextVar
from itertools import islice
from typing import Any

import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables.frames import FrameSource
from gridenv.importing.tables.layout import Layout

_CHUNK_CELLS = 2_000_000
_KEPT: ContextVar[dict[Any, list[pd.DataFrame]] | None] = ContextVar("kept", default=None)


@contextlib.contextmanager
def parsing_once() -> Iterator[None]:
    """Meanwhile, a file that is read again in the same way comes from memory."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def chunks_of(layout: Layout, types: dict[int, str], decimal: str) -> Iterator[pd.DataFrame]:
    """Columns are numbered, and those not in `types` are numbers where they can be."""
    source, kept = layout.source, _KEPT.get()
    width = max([len(layout.names), *map(len, layout.sample)]) + 1
    if isinstance(source, FrameSource):
        yield from source.chunks(types, _CHUNK_CELLS // width + 1)
        return
    key, chunks = (source, layout.first_line, width, frozenset(types.items()), decimal), []
    for chunk in (kept or {}).get(key) or _parsed(layout, width, types, decimal):
        if kept is not None:
            chunks.append(chunk)
        yield chunk.copy(deep=False)  # whose columns the caller may replace
    if kept is not None:
        kept[key] = chunks


def _parsed(
    layout: Layout, width: int, types: dict[int, str], decimal: str
) -> Iterator[pd.DataFrame]:
    source, done = layout.source, 0
    parsed_as = {
        position: kind if layout.kinds.get(layout.names[position]) in ("text", "time") else "object"
        for position, kind in types.items()
    }
    while True:
        with source.open() as text:
            for _ in islice(source.rows(text), layout.first_line - 1 + done):
                pass
            try:
                for chunk in pd.read_csv(
                    text,
                    sep=source.delimiter,
                    names=list(range(width)),
                    dtype=parsed_as,
                    decimal=decimal,
                    keep_default_na=False,
                    na_values=[""],
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    low_memory=False,
                    chunksize=_CHUNK_CELLS // width + 1,
                ):
                    if changed := _changed_by_parsing(chunk, parsed_as):
                        parsed_as |= dict.fromkeys(changed, "object")
                        break
                    for position in (one for one in types if types[one] != parsed_as[one]):
                        codes, texts = pd.factorize(chunk[position].to_numpy())
                        distinct = pd.Index(texts, dtype=object)
                        chunk[position] = pd.Categorical.from_codes(codes, distinct, validate=False)
                    yield chunk.set_axis(pd.RangeIndex(done, done + len(chunk)))
                    done += len(chunk)
                else:
                    return
            except pd.errors.ParserError as error:
                if not (wider := re.search(r"Expected \d+ fields.*saw (\d+)", str(error))):
                    raise InputError(
                        f"{source.place()} is not a table: {error}. Check its quotes."
                    ) from None
                width = int(wider[1]) + 1  # a footer may have more fields than the table


def _changed_by_parsing(chunk: pd.DataFrame, types: dict[int, str]) -> list[int]:
    """The categories that are no longer text. pandas is quickest with these, but makes 007 a 7."""
    return [
        position
        for position, kind in types.items()
        if kind == "category" and chunk[position].cat.categories.inferred_type != "string"
    ]
