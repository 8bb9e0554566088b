"""A pandas frame, or a Parquet file, as a source."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridenv.errors import InputError, require
from gridenv.importing.tables.gaps import MAX_VALUES
from gridenv.importing.tables.sources import Source

_SAMPLE_ROWS = 500
_SAMPLE_CELLS = 100_000


@dataclass(frozen=True)
class FrameSource(Source):
    """Its `text` holds only the first rows, to judge the columns by. Line 1 is the header."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)

    def place(self, line: int | None = None) -> str:
        return f"{self.path}" + ("" if line in (None, 1) else f", row {line - 2}")

    def row(self, line: int) -> list[str]:
        return ["" if pd.isna(cell) else str(cell) for cell in self.frame.iloc[line - 2]]

    def chunks(self, texts: Collection[int], rows: int) -> Iterator[pd.DataFrame]:
        """Yield the rows with their columns numbered: `texts` as text, and numbers as they are."""
        for start in range(0, len(self.frame), rows):
            part = self.frame.iloc[start : start + rows]
            columns = {
                position: _as_text(column)
                if position in texts or column.dtype.kind not in "iuf"
                else column.to_numpy(float, na_value=np.nan)
                for position, (_, column) in enumerate(part.items())
            }
            yield pd.DataFrame(columns).set_axis(pd.RangeIndex(start, start + len(part)))


def frame_source(place: Path | str, frame: pd.DataFrame) -> FrameSource:
    """An index that is more than row numbers becomes the first columns."""
    if frame.empty:
        raise InputError(f"{place} is empty. Give rows of times and numbers.")
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)) for name in frame.columns], axis=1)
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    sample = frame.head(min(_SAMPLE_CELLS // frame.shape[1] + 60, _SAMPLE_ROWS))
    return FrameSource(place, text=sample.to_csv(index=False, lineterminator="\n"), frame=frame)


def read_parquet(path: Path) -> pd.DataFrame:
    """Read a Parquet file whole, having checked that it fits."""
    arrow = require("pyarrow", "parquet")
    try:
        with require("pyarrow.parquet", "parquet").ParquetFile(path) as file:
            if (cells := file.metadata.num_rows * file.metadata.num_columns) > MAX_VALUES:
                raise InputError(
                    f"{path} holds {cells:,} values, and the limit is {MAX_VALUES:,}. "
                    "Export a shorter period or fewer series."
                )
            return pd.DataFrame(file.read().to_pandas())
    except arrow.ArrowException as error:
        raise InputError(f"{path} is no whole Parquet file ({error}). Export it again.") from None


def _as_text(column: "pd.Series[Any]") -> "pd.Series[Any]":
    codes, distinct = pd.factorize(column)  # a long table repeats its times and ids
    return pd.Series(np.array([*map(str, distinct), None], dtype=object)[codes], dtype=object)
