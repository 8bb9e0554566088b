"""One of a batch's episodes, inside a kernel."""

from typing import Any

from gridenv.compiled.jit import inline
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import Row, entry_length, integer_row, row
from gridenv.model.store import DeviceRows
from gridenv.model.tables import (
    FEEDER_FIELDS,
    Cells,
    DeviceTables,
    Feeders,
    Homes,
    Steps,
    TableRows,
)


@inline
def entry_of(array: Any, episode: int) -> Row:
    """An episode's entry, or the one that all share."""
    return row(array, episode * entry_length(array) if len(array) > 1 else 0)


@inline
def tables_in(episodes: Any, e: int) -> TableRows:
    """Of `Episodes`, or of any tuple with its four tables."""
    _, _, horizon, n = episodes.cells.shape
    feeder_count, feeders = episodes.feeders.shape[2], entry_of(episodes.feeders, e)
    return TableRows(
        n=n,
        horizon=horizon,
        feeder_count=feeder_count,
        steps=rows_of(entry_of(episodes.steps, e), Steps, horizon),
        homes=rows_of(entry_of(episodes.homes, e), Homes, n),
        cells=rows_of(entry_of(episodes.cells, e), Cells, horizon * n),
        feeders=rows_of(feeders, Feeders, feeder_count),
        feeder_limits=row(feeders, FEEDER_FIELDS * feeder_count),
    )


@inline
def devices_in(devices: DeviceTables | None, e: int) -> DeviceRows | None:
    if devices is None:
        return None
    return DeviceRows(
        slots=devices.entries.shape[1],
        n=devices.entries.shape[3],
        horizon=devices.series.shape[2],
        entries=entry_of(devices.entries, e),
        series=entry_of(devices.series, e),
        expected=entry_of(devices.expected, e),
        series_of=integer_row(devices.series_of, 0),
        device_of=integer_row(devices.device_of, 0),
    )
