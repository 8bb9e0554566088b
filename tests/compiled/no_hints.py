"""A pytest plugin that turns the compiler hints off, and fails if any kernel had them anyway.

`make unhinted` runs the pins with it.
"""

import sys

import pytest
from numba.core.dispatcher import Dispatcher

from gridenv.compiled.cache import KernelCache
from gridenv.compiled.pipeline import Pipeline


def kernels_with_and_without_hints():
    """The names of those that this process has compiled or loaded, judged by their own code."""
    hinted, unhinted = set(), set()
    modules = [module for name, module in sys.modules.items() if name.startswith("gridenv.")]
    for kernel in (member for module in modules for member in vars(module).values()):
        if isinstance(kernel, Dispatcher) and isinstance(kernel._cache, KernelCache):
            for compiled in kernel.overloads.values():
                code = str(compiled.library._get_module_for_linking())
                (hinted if "prefer-vector-width" in code else unhinted).add(kernel.__name__)
    return hinted, unhinted


def pytest_configure():
    Pipeline.hints_wanted = False


@pytest.fixture(scope="session", autouse=True)
def _no_kernel_had_hints():
    yield
    hinted, unhinted = kernels_with_and_without_hints()
    assert not hinted, f"These kernels had the hints: {sorted(hinted)}"
    assert unhinted, "No kernel ran."
