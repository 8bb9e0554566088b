"""Compiles with `hints`, or without them if this release of numba has broken them."""

import functools
import warnings
from typing import Any

import numba
from numba.core.compiler import Compiler


class Pipeline:
    """Stands where numba expects its `Compiler`."""

    hints_wanted = True  # to compare results or times, unset it before any kernel is called
    hints_work = True

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._arguments = arguments
        self._options = options

    def compile_extra(self, function: Any) -> Any:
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
