import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

import gridenv
from gridenv import scenarios
from gridenv.compiled import cache
from gridenv.scenarios import fitted
from tests.compiled import no_hints

# The smallest kernel that calls into another file: V(1), which is log 2.
VALUE = """
import numpy as np
from gridenv.oracles.propositions import _total_value
print(_total_value(np.ones(3), np.ones(1)))
"""


def install(source, folder, *left_out):
    """A copy of the package, and a way to run code against it."""
    package = shutil.copytree(source, folder / "gridenv", ignore=shutil.ignore_patterns(*left_out))
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""}

    def run(before="", after="", **variables):
        options = {"cwd": folder, "env": environment | variables}
        options |= {"text": True, "capture_output": True}
        done = subprocess.run([sys.executable, "-c", before + VALUE + after], check=True, **options)
        return float(done.stdout), done.stderr

    return package, run


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A package that had no cache, and what its first run gave and said."""
    source = Path(gridenv.__file__).parent
    package, run = install(source, tmp_path_factory.mktemp("first"), "__pycache__")
    return package, run()


@pytest.fixture
def compiled(first_run, tmp_path):
    return install(first_run[0], tmp_path)


@pytest.fixture
def installed(first_run, tmp_path):
    return install(first_run[0], tmp_path, "*.kernel")


def test_the_first_compile_announces_itself_and_a_changed_callee_is_noticed(first_run, compiled):
    package, run = compiled
    (first, said), (second, said_again) = first_run[1], run()
    assert "compiling kernels" in said and not said_again
    assert first == second == pytest.approx(0.693147)
    callee = package / "model" / "curve.py"
    callee.write_text(
        callee.read_text("utf-8").replace("scale * log1p(", "scale * 2 * log1p("), "utf-8"
    )
    assert run()[0] == pytest.approx(2 * first)


def test_it_works_with_nowhere_to_write(installed):
    package, run = installed
    # Files in the folders' places stop even root, which ignores permissions.
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    (package.parent / "cache").touch()
    welfare, said = run()
    assert welfare == pytest.approx(0.693147) and "NUMBA_CACHE_DIR" in said


def test_a_user_with_no_home_gets_no_folder_named_after_it(installed):
    package, run = installed
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    nobody = "import os, pwd\npwd.getpwuid = {}.__getitem__\ndel os.environ['HOME']\n"
    assert run(nobody, XDG_CACHE_HOME="")[0] == pytest.approx(0.693147)
    assert not (package.parent / "~").exists()


def test_files_that_another_user_owns_cost_only_time(compiled):
    package, run = compiled
    (file,) = package.rglob("*.kernel")
    file.unlink(), file.mkdir()  # neither readable nor replaceable, even by root
    value, said = run()
    assert value == pytest.approx(0.693147) and "compiling kernels" in said


def test_code_for_another_processor_is_never_loaded(compiled):
    package, run = compiled
    (own,) = package.rglob("*.kernel")
    assert "compiling kernels" in run(NUMBA_CPU_NAME="generic")[1]
    (foreign,) = set(package.rglob("*.kernel")) - {own}
    own.write_bytes(foreign.read_bytes())  # even under this processor's name
    assert "compiling kernels" in run()[1]
    assert not run()[1] and not run(NUMBA_CPU_NAME="generic")[1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:2000] + bytes(200) + data[2200:],
    ],
    ids=["empty", "cut short", "a hole"],
)
def test_a_damaged_file_counts_as_absent(first_run, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    (kernel,) = first_run[0].rglob("*.kernel")
    code = zlib.decompress(kernel.read_bytes())
    cache.write_cached("kernel", "key", code)
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert cache.read_cached("kernel", "key") is None
    cache.write_cached("kernel", "key", code)
    assert cache.read_cached("kernel", "key") == code


def test_a_damaged_cache_heals(compiled):
    package, run = compiled
    (file,) = package.rglob("*.kernel")
    data = file.read_bytes()
    file.write_bytes(data[:2000] + bytes(200) + data[2200:])
    (healed, said), (again, said_again) = run(), run()
    assert healed == again == pytest.approx(0.693147)
    assert "compiling kernels" in said and not said_again


@pytest.mark.parametrize("broken", ["lowering.Lower)", "self.function.attributes.add"])
def test_broken_hints_cost_only_speed(installed, broken):
    package, run = installed
    hints = package / "compiled" / "hints.py"
    source = hints.read_text("utf-8")
    assert broken in source
    hints.write_text(source.replace(broken, broken.replace(".", ".gone_")), "utf-8")
    value, said = run()
    assert value == pytest.approx(0.693147) and "kernels are slower" in said


def test_kernels_without_hints_are_cached_apart(compiled):
    package, run = compiled
    shutil.copy(no_hints.__file__, package.parent)
    turn_off = "import no_hints\nno_hints.pytest_configure()\n"
    tell = "import no_hints, sys\nprint(no_hints.kernels_with_and_without_hints(), file=sys.stderr)"
    value, said = run(turn_off, tell)
    assert value == pytest.approx(0.693147)
    assert "compiling kernels" in said and said.endswith("(set(), {'_total_value'})\n")
    assert run(after=tell)[1] == "({'_total_value'}, set())\n"


def test_without_the_compiler_it_names_the_variable():
    command = [sys.executable, "-m", "gridenv", "solve", "paper-small"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("gridenv: NUMBA_DISABLE_JIT is set")


def test_the_key_follows_modules_imported_from_a_package():
    assert "gridenv.scenarios.fitted" in cache._imports("gridenv.scenarios.processes")
    assert cache._source("gridenv.scenarios.fitted") == Path(fitted.__file__).read_bytes()
    assert cache._source("gridenv.scenarios") == Path(scenarios.__file__).read_bytes()
