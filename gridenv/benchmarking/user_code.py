"""`UserCode`: a user's `train`, in a form that another process or machine can call."""

import ast
import hashlib
import io
import os
import pickle
import re
import site
import sys
import sysconfig
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped]

import gridenv
from gridenv.errors import InputError

Train = Callable[..., Any]
_MAX_BYTES = 100_000_000
_UNSTABLE = ("_abc_impl", "__firstlineno__")  # of a class
_FORM = "Write it as FILE.py:train, where train(make_env, steps, seed) returns a policy."


class UserCode(NamedTuple):
    """A file's text, or else a pickled function.

    Attributes:
        digest: Changes when the code does, but not when a module that it imports does.
        paths: Where the modules that it imports are looked for.
    """

    name: str
    digest: str
    content: bytes
    file: str | None
    function: str
    paths: list[str]

    def load(self) -> Train:
        """This runs the user's code."""
        sys.path[:0] = [path for path in self.paths if path not in sys.path]
        if self.file is None:
            train: Train = pickle.loads(self.content)
            return train
        module = types.ModuleType(f"{Path(self.file).stem}_in_benchmark")
        module.__file__, sys.modules[module.__name__] = self.file, module
        exec(compile(self.content, self.file, "exec"), vars(module))
        if not callable(found := getattr(module, self.function, None)):
            raise InputError(f"{self.file} has no function {self.function!r}. {_FORM}")
        return found  # type: ignore[no-any-return]


def user_code(train: Train | str | os.PathLike[str]) -> UserCode:
    """Nothing of it is run."""
    if isinstance(train, str | os.PathLike):
        return _from_file(os.fspath(train))
    if not callable(train):
        raise InputError(f"train is {train!r:.60}. Give a function, or its place. {_FORM}")
    try:
        content, stable = cloudpickle.dumps(train), io.BytesIO()
        _StablePickler(stable).dump(train)
    except Exception as error:  # any object's own __reduce__ may raise anything
        raise InputError(
            f"train cannot be sent to another process ({error}). Make its envs, files and models "
            "inside it, or give it as 'FILE.py:train'."
        ) from error
    if len(content) > _MAX_BYTES:
        raise InputError(f"train holds over {_MAX_BYTES:,} bytes. Load its data inside it.")
    name = getattr(train, "__name__", "train")
    paths = [str(Path(path).resolve()) for path in sys.path]
    return UserCode(name, _digest(stable.getvalue()), content, None, name, paths)


def _from_file(place: str) -> UserCode:
    named = re.fullmatch(r"(.+):(\w+)", place)
    file, function = (Path(named[1]), named[2]) if named else (Path(place), "train")
    try:
        file = file.expanduser().resolve()
        if file.suffix != ".py" or file.stat().st_size > _MAX_BYTES:
            raise InputError(f"{file} is not a Python file. {_FORM}")
        content = file.read_bytes()
        tree = ast.parse(content)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. {_FORM}") from None
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}. Correct it.") from None
    if not re.search(rf"'({function}|\*)'", dumped := ast.dump(tree)):
        raise InputError(f"{file} has no function {function!r}. {_FORM}")
    name = file.stem if function == "train" else f"{file.stem}-{function}"
    # Of the syntax tree, so that a new comment does not undo hours of training.
    digest = _digest(f"{function}{dumped}".encode())
    return UserCode(name, digest, content, str(file), function, [str(file.parent)])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:10]


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out what differs between two runs of one script or notebook. It is never loaded."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return tuple, ((value.co_code, value.co_consts, value.co_names),)
        if isinstance(value, type) and value.__module__ == "__main__":
            own = {name: one for name, one in vars(value).items() if name not in _UNSTABLE}
            return list, (), (value.__bases__, own)
        reduced = super().reducer_override(value)
        if isinstance(value, types.FunctionType) and reduced is not NotImplemented:
            return list, ((value.__code__,),), *reduced[2:]  # without the path of its file
        return reduced


def own_modules() -> dict[str, str]:
    """By its path, the digest of each imported module that is the user's and not a library's."""
    libraries = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    others = [Path(one).resolve() for one in (*libraries, *gridenv.__path__)]
    specs: list[Any] = [
        getattr(one, "__dict__", {}).get("__spec__") for one in [*sys.modules.values()]
    ]
    origins = {Path(spec.origin) for spec in specs if getattr(spec, "has_location", False)}
    own = (one for one in origins if not any(map(one.resolve().is_relative_to, others)))
    return {str(path): digest for path in sorted(own) if (digest := file_digest(path))}


def file_digest(path: Path) -> str | None:
    """None if it cannot be read here."""
    try:
        return _digest(path.read_bytes())
    except OSError:
        return None
