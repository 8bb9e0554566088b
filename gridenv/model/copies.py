"""Keeps an object's arrays its own: apart from its user's, its copies' and any file's.

Kernels write through bare pointers, which crashes on read-only memory, and numba compiles a kernel
again for each read-only or strided argument. joblib and pickle can hand back either kind.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def private_copy(array: Array) -> Array:
    """A copy that any kernel can take."""
    return np.array(array, order="C")


def kernel_ready(array: Array) -> Array:
    """The array itself if any kernel can take it, or else a copy."""
    if type(array) is np.ndarray and array.flags.carray:
        return array
    return private_copy(array)


def read_only(array: Array) -> Array:
    """A view that refuses edits."""
    view = array.view()
    view.flags.writeable = False
    return view


def map_arrays(value: Any, change: Callable[[Array], Array], inside: tuple[type, ...] = ()) -> Any:
    """Rebuild nested tuples, lists, dicts and objects of types `inside`, changing each array."""
    if type(value) in (np.ndarray, np.memmap):
        return change(value)
    if type(value) is dict:
        return {key: map_arrays(item, change, inside) for key, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map_arrays(item, change, inside) for item in value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map_arrays(list(value), change, inside))
    if isinstance(value, inside):
        rebuilt = copy.copy(value)
        vars(rebuilt).update(map_arrays(vars(value), change, inside))
        return rebuilt
    return value
