"""Handles: many arrays that a kernel takes as one argument, at the cost of one.

numba converts each array of each argument at every call, which takes longer than a small step. A
handle's content is converted once. It cannot be pickled.
"""

from typing import Any, Protocol, TypeVar

from numba import types
from numba.experimental import structref

from gridenv.compiled.jit import owning_kernel

Fixed = TypeVar("Fixed")
Swapped = TypeVar("Swapped")


class Handle(Protocol[Fixed, Swapped]):
    """Only compiled code can read it."""

    fixed: Fixed
    swapped: Swapped


@structref.register
class _HandleType(types.StructRef):  # type: ignore[misc]
    pass


class _Handle(structref.StructRefProxy):  # type: ignore[misc]
    pass


structref.define_proxy(_Handle, _HandleType, ["fixed", "swapped"])


@owning_kernel
def handle_of(fixed: Fixed, swapped: Swapped) -> Handle[Fixed, Swapped]:
    return _Handle(fixed, swapped)


@owning_kernel
def swap(handle: Handle[Any, Swapped], swapped: Swapped) -> None:
    """Several times quicker than making a new handle."""
    handle.swapped = swapped
