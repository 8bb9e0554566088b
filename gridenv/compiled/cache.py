"""The cache that keeps compiled kernels between processes."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    rb"^(?:import (gridenv[\w.]*)|from (gridenv[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE
)


@functools.cache
def cache_root() -> Path | None:
    """The first writable cache folder. Without one, kernels compile in every process."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    candidates = [_PACKAGE / "__pycache__", Path(user_cache) / "gridenv"]
    if numba.config.CACHE_DIR:
        candidates.insert(0, Path(numba.config.CACHE_DIR))
    for folder in candidates:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def keep_on_disk(dispatcher: Any, variant: str) -> None:
    """Cache a kernel. Kernels compiled as another `variant` are kept apart from it."""
    root = cache_root()
    if root is None:
        return
    # numba reads the folder from its global settings, once, when caching is enabled.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / (fingerprint(dispatcher.py_func.__module__) + variant))
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = previous
    with contextlib.suppress(AttributeError):  # a numba with other internals still caches
        dispatcher._cache._cache_file = _CheckedFiles(dispatcher._cache._cache_file)


class _CheckedFiles:
    """A kernel's cache files. Damaged ones count as absent, so the kernel is compiled again."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def load(self, key: Any) -> Any:
        try:
            stored = self._files.load(key)
            # Machine code with a hole in it would crash the process. zlib has a checksum.
            return None if stored is None else pickle.loads(zlib.decompress(stored))
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self._files.flush()
            return None

    def save(self, key: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk must cost only the next start
            self._files.save(key, zlib.compress(self._files._dump(compiled), level=1))


@functools.cache
def fingerprint(module: str) -> str:
    """Hash a module and all the project modules that it imports, directly or not.

    numba watches only a kernel's own file, and would keep it after a callee elsewhere changed.
    """
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting.extend(_imports(name))
    sources = b"".join(_source(name) for name in sorted(found))
    return hashlib.sha256(sources).hexdigest()[:16]


@functools.cache
def _source(module: str) -> bytes:
    """Empty for a name that is not a module."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_bytes()
    return b""


@functools.cache
def _imports(module: str) -> list[str]:
    """What a module imports at its top level. Any imported name may be a module itself."""
    imported = []
    for whole, parent, names in _IMPORT.findall(_source(module)):
        origin = (whole or parent).decode()
        imported.append(origin)
        if _PACKAGE.parent.joinpath(*origin.split(".")).is_dir():
            imported.extend(f"{origin}.{name.decode()}" for name in re.findall(rb"\w+", names))
    return imported
