"""Puts copies of a training env's wrappers, with their state, around the env that is scored."""

import io
import pickle
from collections.abc import Callable
from types import ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from gridenv.adapters.vector_rows import row_makers, vector_class
from gridenv.adapters.wrapper_stack import WrapperStack, only_watches
from gridenv.errors import InputError


def copier(stack: WrapperStack, vector_only: bool = False) -> Callable[[Any], Any]:
    """A function that wraps an env as `stack` is wrapped now. The original is never touched.

    Wrappers that only watch are left out, so that no test episode reaches a training log.
    """
    if not vector_only:
        stack.check_readable()
    single = [] if vector_only else stack.single_wrappers
    copied = [layer for layer in stack.vector_wrappers + single if not only_watches(layer)]
    states, shared = _pickled(stack, copied)

    def wrap(env: Any) -> Any:
        # By id: whatever referred to a part of the original gets that part's stand-in.
        stand_ins = shared | {id(layer): env for layer in stack.single_wrappers}
        stand_ins[id(stack.base)] = env.unwrapped
        if hasattr(stack.base, "batch"):
            stand_ins[id(stack.base.batch)] = env.unwrapped.batch
        wrapped_single = _add_blanks(single, env, stand_ins)
        outermost = wrapped_single
        if stack.vector_wrappers:
            vector: Any = object.__new__(vector_class(stack.vector))
            stand_ins[id(stack.vector)] = vector
            outermost = _add_blanks(stack.vector_wrappers, vector, stand_ins)
        for layer, state in zip(copied, _Unpickler(states, stand_ins).load(), strict=True):
            vars(stand_ins[id(layer)]).update(state)
        if stack.vector_wrappers:  # last, since it reads the spaces beneath it
            vector.__init__(row_makers(wrapped_single, stack.vector.num_envs))
        return outermost

    return wrap


def _pickled(stack: WrapperStack, layers: list[Any]) -> tuple[bytes, dict[int, Any]]:
    """The layers' attributes, and by id the objects that were left out of them."""
    parts = [*stack.layers, stack.vector, stack.base, getattr(stack.base, "batch", None)]
    parts += [vars(layer).get("class_attributes") for layer in layers]  # SB3's table of methods
    stream = io.BytesIO()
    pickler = _Pickler(stream, {id(part): part for part in parts if part is not None})
    try:
        pickler.dump([vars(layer) for layer in layers])
    except (TypeError, RuntimeError, pickle.PicklingError) as error:
        raise InputError(
            f"Cannot copy the wrappers of the policy's env ({error}). Pass a function that "
            "makes them, as wrappers=lambda env: MyWrapper(env)."
        ) from error
    return stream.getvalue(), pickler.shared


def _add_blanks(layers: list[Any], inner: Any, stand_ins: dict[int, Any]) -> Any:
    """Enter an empty instance for each layer, or what lies beneath it. Returns the outermost."""
    for layer in reversed(layers):
        if not only_watches(layer):
            inner = object.__new__(type(layer))
        stand_ins[id(layer)] = inner
    return inner


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Unlike deepcopy, it copies what a lambda has captured, which may be the training env."""

    def __init__(self, stream: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(stream)
        self.shared = shared

    def persistent_id(self, value: Any) -> int | None:
        if isinstance(value, type | ModuleType):
            self.shared[id(value)] = value
        return id(value) if id(value) in self.shared else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, stand_ins: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self.stand_ins = stand_ins

    def persistent_load(self, key: int) -> Any:
        return self.stand_ins[key]
