import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gridenv
from gridenv import scenarios
from gridenv.compiled import cache
from gridenv.scenarios import fitted

# The smallest kernel that calls into another file: V(1), which is log 2.
VALUE = """
import numpy as np
from gridenv.oracles.propositions import _total_value
print(_total_value(np.ones(3), np.ones(1)))
"""


@pytest.fixture
def installed(tmp_path):
    """A copy of the package with no cache, and a way to run code against it."""
    package = tmp_path / "gridenv"
    shutil.copytree(
        Path(gridenv.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run(before="", **variables):
        options = {"cwd": tmp_path, "env": environment | variables}
        options |= {"text": True, "capture_output": True}
        done = subprocess.run([sys.executable, "-c", before + VALUE], check=True, **options)
        return float(done.stdout), done.stderr

    return package, run


def test_the_first_compile_announces_itself_and_a_changed_callee_is_noticed(installed):
    package, run = installed
    (first, said), (second, said_again) = run(), run()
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
    (package / "__pycache__").touch()
    (package.parent / "cache").touch()
    welfare, said = run()
    assert welfare == pytest.approx(0.693147) and "NUMBA_CACHE_DIR" in said


def test_a_user_with_no_home_gets_no_folder_named_after_it(installed):
    package, run = installed
    (package / "__pycache__").touch()
    nobody = "import os, pwd\npwd.getpwuid = {}.__getitem__\ndel os.environ['HOME']\n"
    assert run(nobody, XDG_CACHE_HOME="")[0] == pytest.approx(0.693147)
    assert not (package.parent / "~").exists()


def test_files_that_another_user_owns_cost_only_time(installed):
    package, run = installed
    run()
    (file,) = package.rglob("*.kernel")
    file.unlink(), file.mkdir()  # neither readable nor replaceable, even by root
    value, said = run()
    assert value == pytest.approx(0.693147) and "compiling kernels" in said


def test_code_for_another_processor_is_never_loaded(installed):
    package, run = installed
    run(NUMBA_CPU_NAME="generic")
    (foreign,) = package.rglob("*.kernel")
    assert "compiling kernels" in run()[1]
    (own,) = set(package.rglob("*.kernel")) - {foreign}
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
def test_a_damaged_cache_heals(installed, damage):
    package, run = installed
    run()
    (file,) = package.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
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


def test_without_the_compiler_it_names_the_variable():
    command = [sys.executable, "-m", "gridenv", "solve", "paper-small"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("gridenv: NUMBA_DISABLE_JIT is set")


def test_the_key_follows_modules_imported_from_a_package():
    assert "gridenv.scenarios.fitted" in cache._imports("gridenv.scenarios.processes")
    assert cache._source("gridenv.scenarios.fitted") == Path(fitted.__file__).read_bytes()
    assert cache._source("gridenv.scenarios") == Path(scenarios.__file__).read_bytes()
