"""Curtails purchases pro rata, so that no feeder and not the provider is past its limit.

A zone is a feeder, or the whole grid. Its members are its own homes and the feeders straight
inside it. A zone over its limit cuts all members that push that way by one share. A feeder counts
with its net flow, and a cut moves that toward zero, so it cannot break the feeder's own limit.
A feeder with an overload price cuts nothing itself.
"""

from typing import Generic, NamedTuple

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, larger
from gridenv.model.curve import clip
from gridenv.model.feeder import hard_limits
from gridenv.model.provider import load_range
from gridenv.model.tables import T, TableRows


class ZoneFlows(NamedTuple, Generic[T]):
    """Rows of F + 1: the feeders, then the whole grid."""

    imports: T  # of its members; at the end, the share of them that is granted
    exports: T  # likewise
    flow: T  # its net import


ZONE_FIELDS = len(ZoneFlows._fields)
# Up to this many, a vectorised pass over all homes for each zone beats adding home by home.
FEW_ZONES = 6


@noinline
@disjoint
def ration(tables: TableRows, t: int, requests: Row, granted: Row, zones: ZoneFlows[Row]) -> float:
    """Fill `granted` [n] and the zones' flows. Returns the energy cut, in both directions."""
    grid, feeders = tables.feeder_count, tables.feeders
    _add_homes(tables, requests, zones)
    for zone in range(grid):
        least, most = hard_limits(tables, zone, t)
        zones.flow[zone] = clip(zones.imports[zone] - zones.exports[zone], least, most)
        _add_member(zones, int(feeders.parent[zone]), zones.flow[zone])
    least, most = load_range(tables.steps, t)
    zones.flow[grid] = clip(zones.imports[grid] - zones.exports[grid], least, most)
    is_cut = False
    for zone in range(grid, -1, -1):
        if zone < grid:
            zones.flow[zone] = _granted(zones, int(feeders.parent[zone]), zones.flow[zone])
        imports, exports, flow = zones.imports[zone], zones.exports[zone], zones.flow[zone]
        net = imports - exports
        is_cut |= flow != net
        zones.imports[zone] = clip((flow + exports) / imports, 0.0, 1.0) if flow < net else 1.0
        zones.exports[zone] = clip((imports - flow) / exports, 0.0, 1.0) if flow > net else 1.0
    curtailed, imports, exports = 0.0, zones.imports[grid], zones.exports[grid]
    for i in range(tables.n):
        if grid and is_cut:
            granted[i] = _granted(zones, int(tables.homes.zone[i]), requests[i])
        else:
            granted[i] = requests[i] * (imports if requests[i] > 0.0 else exports)
        curtailed += abs(requests[i] - granted[i])
    return curtailed


@inline
def _add_homes(tables: TableRows, requests: Row, zones: ZoneFlows[Row]) -> None:
    """Start each zone's imports and exports with those of its own homes."""
    scanned = tables.n if tables.feeder_count < FEW_ZONES else 0
    for zone in range(tables.feeder_count + 1):
        imports, exports = 0.0, 0.0
        for i in range(scanned):
            request = requests[i] * (tables.homes.zone[i] == zone)
            imports += larger(request, 0.0)
            exports += larger(-request, 0.0)
        zones.imports[zone], zones.exports[zone] = imports, exports
    for i in range(scanned, tables.n):
        _add_member(zones, int(tables.homes.zone[i]), requests[i])


@inline
def _add_member(zones: ZoneFlows[Row], zone: int, flow: float) -> None:
    zones.imports[zone] += max(flow, 0.0)
    zones.exports[zone] += max(-flow, 0.0)


@inline
def _granted(zones: ZoneFlows[Row], zone: int, flow: float) -> float:
    return flow * (zones.imports[zone] if flow > 0.0 else zones.exports[zone])
