import json
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import gridenv
from gridenv.compiled.cache import cache_root


def test_the_wheel_holds_the_package_alone_and_works(tmp_path, monkeypatch):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = wheel.namelist()
    assert {name.split("/")[0] for name in names} == {
        "gridenv",
        f"gridenv-{gridenv.__version__}.dist-info",
    }
    assert "gridenv/py.typed" in names and any(
        name.startswith("gridenv/report/") and not name.endswith(".py") for name in names
    )
    command = [
        sys.executable,
        "-m",
        "gridenv",
        "evaluate",
        "paper-small",
        "--baselines",
        "flat",
        "--json",
    ]
    # Kernels are found by their source, so the wheel's copy need not compile them again.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache_root()))
    scores = json.loads(subprocess.check_output(command, cwd=tmp_path / "site"))["policies"]
    assert scores["ppo"]["gap"] < scores["greedy"]["gap"] < scores["flat"]["gap"]
    assert metadata.version("gridenv") == gridenv.__version__
