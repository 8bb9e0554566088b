"""Memory that starts on a cache line. NumPy's may not, and then vectors straddle two."""

import contextlib
import math
import weakref
from collections import deque

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline
from gridenv.compiled.rows import BOUNDS_CHECKED, Row, row

_FLOAT_BYTES = 8
_LINE_BYTES = _FLOAT_BYTES if BOUNDS_CHECKED else 64  # spare room would hide an overrun
PER_LINE = _LINE_BYTES // _FLOAT_BYTES  # numbers
# The system clears each page that it hands out, which for a large batch's tables takes as long as
# filling them. So the last few blocks of these sizes are kept for the next episodes.
_REUSED_SIZES = range(500_000, 6_000_000)  # numbers
_released: deque[Floats] = deque(maxlen=4)


def scratch_memory(size: int) -> Floats:
    """Its `aligned` row has room for `size` numbers."""
    return np.empty(size + PER_LINE - 1)


def aligned_empty(*shape: int) -> Floats:
    """An array that starts on a cache line."""
    size = math.prod(shape)
    memory = _reused_memory(size) if size in _REUSED_SIZES else scratch_memory(size)
    start = -memory.ctypes.data % _LINE_BYTES // _FLOAT_BYTES
    return memory[start : start + size].reshape(shape)


def _reused_memory(size: int) -> Floats:
    """Its block is released when no view of it is left."""
    block = scratch_memory(size)  # which costs nothing until it is written
    with contextlib.suppress(IndexError):  # another thread may take one meanwhile
        for _ in range(len(_released)):
            if len(oldest := _released.popleft()) == len(block):
                block = oldest
                break
            _released.append(oldest)
    lent = np.frombuffer(block.data)  # views refer to this array, and not to the block behind it
    weakref.finalize(lent, _released.append, block).atexit = False
    return lent


def aligned_zeros(*shape: int) -> Floats:
    array = aligned_empty(*shape)
    array.fill(0.0)
    return array


@inline
def aligned(memory: Floats) -> Row:
    return row(memory, -int(np.int64(memory.ctypes.data)) % _LINE_BYTES // _FLOAT_BYTES)


def padded_size(size: int) -> int:
    """The least size of at least this many numbers after which a cache line starts."""
    return (size + PER_LINE - 1) // PER_LINE * PER_LINE


padded = inline(padded_size)  # the same, in a kernel
