"""The cache that keeps compiled kernels, and other costly results, between processes.

numba's own cache numbers a kernel's files with no lock, so machines that share a folder can load
each other's code. Here a file is named by a digest of everything that its code depends on.
"""

import contextlib
import functools
import hashlib
import marshal
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from gridenv.compiled.pipeline import Pipeline
from gridenv.errors import InputError
from gridenv.files import replace

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    rb"^(?:import (gridenv[\w.]*)|from (gridenv[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE
)
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


@functools.cache
def cache_root() -> Path | None:
    """The first writable cache folder. Without one, kernels compile in every process."""
    candidates = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    candidates.append(_PACKAGE / "__pycache__")
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if user_cache.is_absolute():  # for a user with no home, "~" stays as it is
        candidates.append(user_cache / "gridenv")
    for folder in candidates:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder.absolute()
    return None


def read_cached(kind: str, key: str) -> bytes | None:
    """What `write_cached` stored under this key. A damaged or unreadable file counts as absent."""
    if file := _file_for(kind, key):
        with contextlib.suppress(OSError, zlib.error):  # zlib's checksum finds the damage
            stored_key, _, data = zlib.decompress(file.read_bytes()).partition(b"\0")
            return data if stored_key == key.encode() else None
    return None


def write_cached(kind: str, key: str, data: bytes) -> None:
    """Store data whole or not at all. A folder that refuses it costs only time."""
    if file := _file_for(kind, key):
        with contextlib.suppress(InputError):
            replace(file, zlib.compress(key.encode() + b"\0" + data, level=1))


def _file_for(kind: str, key: str) -> Path | None:
    # With no subfolders, one user cannot make a folder that the next may not write in.
    root = cache_root()
    return root and root / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.{kind}"


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Stands where a numba dispatcher keeps its cache. Any failure means compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # The folder and the source are settled at import. Before the first call, the program may
        # change its working folder, and the source may be edited.
        cache_root()
        module = function.__module__
        is_ours = module.startswith("gridenv.")
        source = fingerprint(module) if is_ours else marshal.dumps(function.__code__)
        self._kernel = module, function.__qualname__, source

    def load_overload(self, arguments: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            context.refresh()
            if data := read_cached("kernel", self._key(arguments, context.codegen())):
                compiled = compiler.CompileResult._rebuild(context, *pickle.loads(data))
                # The key holds only the names of the arguments' types, which may be alike.
                return compiled if compiled.signature.args == tuple(arguments) else None
        return None

    def save_overload(self, arguments: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            if not compiled.library.has_dynamic_globals:  # addresses that hold in this process only
                key = self._key(arguments, compiled.codegen)
                write_cached("kernel", key, serialize.dumps(compiled._reduce()))

    def file_for(self, arguments: Any, codegen: Any) -> Path | None:
        """Where the code for these types of arguments is kept, or will be."""
        return _file_for("kernel", self._key(arguments, codegen))

    def _key(self, arguments: Any, codegen: Any) -> str:
        settings = [repr(getattr(numba.config, name, None)) for name in _SETTINGS]
        settings.append(repr(Pipeline.hints_wanted))
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        processor = codegen.magic_tuple()
        return repr((self._kernel, list(map(str, arguments)), settings, versions, processor))


@functools.cache
def fingerprint(module: str) -> str:
    """Hash a module and all the project modules that it imports, directly or not.

    A kernel holds the code of its callees, so it must be compiled again when any of them changes.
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
