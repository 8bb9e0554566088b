"""Compiles with `hints`, or without them if this release of numba has broken them."""

import functools
import gc
import warnings
from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import Compiler

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _on_a_large_stack(work: Callable[[Any], Any], argument: Any) -> Any:
    """Python keeps its frames in small blocks, and asks the system for one whenever a deep
    recursion crosses into it. A frame of just over a megabyte makes it take a block of two."""
    return work(argument)


_on_a_large_stack.__code__ = _on_a_large_stack.__code__.replace(co_stacksize=2**17 + 1)


class Pipeline:
    """Stands where numba expects its `Compiler`."""

    hints_wanted = True  # to compare results or times, unset it before any kernel is called
    hints_work = True
    is_compiling = False  # numba compiles in one thread at a time

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._arguments = arguments
        self._options = options

    def compile_extra(self, function: Any) -> Any:
        if Pipeline.is_compiling:  # a callee
            return self._compile_with_fallback(function)
        # The compiler makes millions of objects that last, which the collector would scan in vain.
        thresholds, Pipeline.is_compiling = gc.get_threshold(), True
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            return _on_a_large_stack(self._compile_with_fallback, function)
        finally:
            gc.set_threshold(*thresholds)
            Pipeline.is_compiling = False

    def _compile_with_fallback(self, function: Any) -> Any:
        if not (Pipeline.hints_wanted and Pipeline.hints_work):
            return self._compile(Compiler, function)
        try:
            from gridenv.compiled.hints import HintedCompiler

            _try_out(HintedCompiler)
            return self._compile(HintedCompiler, function)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
        # An error in the function itself is raised again here, and leaves the hints on.
        compiled = self._compile(Compiler, function)
        Pipeline.hints_work = False
        warnings.warn(
            f"gridenv's compiler hints do not work with numba {numba.__version__} ({cause:.200}). "
            "Results are the same, but kernels are slower. Upgrade gridenv, or use an older numba.",
            RuntimeWarning,
            stacklevel=1,
        )
        return compiled

    def _compile(self, compiler: Any, function: Any) -> Any:
        return compiler(*self._arguments, **self._options).compile_extra(function)


@functools.cache
def _try_out(compiler: Any) -> None:
    """Compile and run a call, since some faults would show only after a callee is accepted."""
    callee = numba.njit(no_cpython_wrapper=True, pipeline_class=compiler)(lambda x: -x)
    if numba.njit(pipeline_class=compiler)(lambda x: callee(x))(1.0) != -1.0:
        raise RuntimeError("A trial function gave a wrong result.")
