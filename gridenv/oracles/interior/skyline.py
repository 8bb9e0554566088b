"""Cholesky factorisation of a matrix whose rows each start at their own first column.

That covers every system here: a dense one, a band, and a band with a few full rows.
Row r holds columns first[r] to r, and entry (r, c) is at values[origin[r] + c].
"""

import math
from typing import NamedTuple

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.rows import IntegerRow, Row, row

# A pivot below this share of its diagonal is rounding noise: some price is not unique.
NEGLIGIBLE_PIVOT = 1e-15
# An entry waits on the one before it in its row, so the processor is given several rows.
_ROWS_AT_ONCE = 24


class Skyline(NamedTuple):
    size: int
    first: IntegerRow
    origin: IntegerRow
    values: Row
    room: int  # for so many values


@inline
def line(matrix: Skyline, r: int) -> Row:
    return row(matrix.values, matrix.origin[r])


@inline
def _dot(left: Row, right: Row, start: int, stop: int) -> float:
    total = 0.0
    for k in range(start, stop):
        total += left[k] * right[k]
    return total


@noinline
def factorise(matrix: Skyline) -> None:
    """Overwrite the lower triangle with L, keeping the reciprocal of its diagonal."""
    for start in range(0, matrix.size, _ROWS_AT_ONCE):
        stop, leftmost = min(start + _ROWS_AT_ONCE, matrix.size), start
        for r in range(start, stop):
            leftmost = min(leftmost, matrix.first[r])
        for c in range(leftmost, stop):
            other, other_first = line(matrix, c), matrix.first[c]
            if c >= start:
                pivot = other[c] - _dot(other, other, other_first, c)
                is_noise = pivot <= NEGLIGIBLE_PIVOT * abs(other[c])
                other[c] = 0.0 if is_noise else 1.0 / math.sqrt(pivot)
            for r in range(max(start, c + 1), stop):
                own, first = line(matrix, r), matrix.first[r]
                if first <= c:
                    own[c] = (own[c] - _dot(own, other, max(first, other_first), c)) * other[c]


@noinline
def substitute(matrix: Skyline, vector: Row) -> None:
    """Solve L Lᵀ x = vector in place."""
    substitute_forward(matrix, vector)
    substitute_back(matrix, vector)


@noinline
def substitute_forward(matrix: Skyline, vector: Row) -> None:
    for r in range(matrix.size):
        own = line(matrix, r)
        vector[r] = (vector[r] - _dot(own, vector, matrix.first[r], r)) * own[r]


@noinline
def substitute_back(matrix: Skyline, vector: Row) -> None:
    for r in range(matrix.size - 1, -1, -1):
        own = line(matrix, r)
        solved = vector[r] * own[r]
        vector[r] = solved
        for c in range(matrix.first[r], r):
            vector[c] -= own[c] * solved
