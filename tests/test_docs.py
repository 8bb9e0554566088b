"""The examples in the README and the manual run and print what they say, and links lead somewhere.

A comment beside a `print`, or on the line below it, is its output if it begins like a value: with
a number, a bracket, a quote, True, False or None. ", then " parts the outputs of a loop.
"""

import dataclasses
import doctest
import inspect
import io
import json
import re
import shlex
import textwrap
import tomllib
from collections import defaultdict
from pathlib import Path

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import pytest

import gridenv
from gridenv.cli import build_parser, main
from gridenv.devices import Store
from gridenv.envs.single import PricingEnv
from gridenv.model.store import Features
from gridenv.sweeps.plan import read_sweep

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
NOTEBOOKS = sorted((ROOT / "docs" / "tutorials").glob("*.ipynb"))
FENCE = re.compile(r"^ *```([\w{}-]*)[^\n]*\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
OUTPUT = re.compile(r"""^ *print\(.*\)(?:  |\n *)# ((?:-?\d|[\[{('"]|True|False|None).*)""", re.M)
TOKEN = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?|\S")
NOT_RUN = ("text", "math", "bibtex", "json", "yaml", "{eval-rst}", "{include}", "{toctree}")


def agrees(shown, printed):
    """The same but for spaces, with each number right to the decimals shown."""
    shown_tokens = TOKEN.findall(shown)
    printed_tokens = TOKEN.findall(printed)
    if len(shown_tokens) != len(printed_tokens):
        return False
    for expected, found in zip(shown_tokens, printed_tokens, strict=True):
        if re.fullmatch(r"-?\d+\.\d+", expected) and found[-1] != "." and re.match(r"-?\d", found):
            decimals = len(expected.partition(".")[2])
            found = f"{float(found):z.{decimals}f}"
        if found != expected:
            return False
    return True


def run_python(code, names):
    printed = defaultdict(list)

    def record(*values, **options):
        text = io.StringIO()
        print(*values, **options | {"file": text})
        printed[inspect.currentframe().f_back.f_lineno].append(text.getvalue())

    names["print"] = record
    exec(compile(code, "example", "exec"), names)
    for comment in OUTPUT.finditer(code):
        outputs = printed[code.count("\n", 0, comment.start()) + 1]
        shown = comment[1].split(", then ")
        is_right = len(shown) == len(outputs) and all(map(agrees, shown, outputs))
        assert is_right, f"{comment[0].strip()} printed {outputs}"


def write_example_data():
    """The files that the manual's data scenario names."""
    hours = np.arange("2024-12-01T00", "2024-12-21T00", dtype="datetime64[h]")
    tables = {
        "prices.csv": ("price (EUR/MWh)", ["80"]),
        "generation.csv": ("Wind (MW),Solar (MW)", ["5,2"]),
        "meters.csv": ("meter id,kWh", ["a,0.5", "b,1"]),
    }
    for name, (header, rows) in tables.items():
        lines = [f"{hour}:00,{row}" for hour in hours for row in rows]
        if not Path(name).exists():
            Path(name).write_text("\n".join([f"time,{header}", *lines]))


def run_toml(text):
    file = Path("example.toml")
    file.write_text(text, "utf-8")
    if tomllib.loads(text).keys() & {"scenarios", "grid"}:
        assert read_sweep(file)
        return
    if "market_share" in text:
        assert gridenv.load_tariff(file).price.any()
        return
    if re.search(r"\bfile *=", text):
        write_example_data()
    assert gridenv.solve(gridenv.load_scenario(file).draw()).iterations > 0


def parse_commands(script):
    for line in re.findall(r"^gridenv .*", script.replace("\\\n", " "), re.MULTILINE):
        assert (
            build_parser().parse_args(shlex.split(line.partition(" > ")[0], comments=True)[1:]).run
        )


def run_examples(page):
    fences = FENCE.findall(page)
    assert 2 * len(fences) == len(re.findall(r"^ *(?:```|~~~)", page, re.M)), "A fence is missed."
    names = {"__name__": "example"}
    for language, indented in fences:
        text = textwrap.dedent(indented)
        if language == "python":
            run_python(text, names)
        elif language == "toml":
            run_toml(text)
        elif language in ("sh", "bash"):
            parse_commands(text)
        else:
            assert language in NOT_RUN, f"Nothing checks a fence of the language {language!r}."


@pytest.fixture
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")


@pytest.mark.usefixtures("_in_empty_folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page):
    run_examples(page.read_text("utf-8"))


@pytest.mark.usefixtures("_in_empty_folder")
@pytest.mark.parametrize(
    ("fence", "error"),
    [
        ("python\nprint(2 / 3)  # 0.666", AssertionError),
        ("python\nprint([1, 2])\n# [1, 3]", AssertionError),
        ("python\nfor x in (1, 2):\n    print(x)  # 1, then 3", AssertionError),
        ("python\nif False:\n    print(1)  # 1", AssertionError),
        ("py\nprint(1)", AssertionError),
        ('toml title="sweep.toml"\nscenarios = ["paper-smal"]', gridenv.InputError),
        ('toml\n[spot_price]\nfile = "prices.csv"\ncolum = "price"', gridenv.InputError),
        ("bash\ngridenv check a.toml --plott a.png", SystemExit),
    ],
)
def test_a_wrong_example_is_caught(fence, error):
    with pytest.raises(error):
        run_examples(f"```{fence}\n```\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(((?!https?:|#)[^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in (*MANUAL, *NOTEBOOKS)]
    assert [page for page in pages if page not in readme] == ["docs/index.md"]  # the README itself


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_each_page_opens_with_its_purpose_and_an_example(page):
    text = page.read_text("utf-8")
    if page.name != "glossary.md" and not text.startswith("```{include}"):
        title, purpose, _ = text.split("\n\n", 2)
        assert title.startswith("# ") and purpose[0] not in "#|" and not purpose.startswith("```")
        opening = "\n## ".join(text.split("\n## ")[:2])
        assert re.search(r"^```(python|sh|bash|toml)", opening, re.MULTILINE)


@pytest.mark.usefixtures("_in_empty_folder")
def test_the_energy_researchers_path_shows_what_it_says(capsys):
    page = (ROOT / "docs" / "for-energy.md").read_text("utf-8")
    exec(FENCE.search(page)[2], {})
    for name, text in re.findall(r'```toml title="(.*?)"\n(.*?)```', page, re.DOTALL):
        Path(name).write_text(text, "utf-8")
    commands = re.findall(r"^gridenv (.*)", "".join(text for _, text in FENCE.findall(page)), re.M)
    assert [main(command.split()) for command in commands] == [0] * 4
    printed = capsys.readouterr().out
    for table in re.findall(r"```text\n((?:policy|kind of home) .*?)```", page, re.DOTALL):
        (start,) = re.finditer(f"^{table.split('  ')[0]}  ", printed, re.MULTILINE)
        shown = list(map(float, re.findall(r"-?\d+\.?\d*", table)))
        found = list(map(float, re.findall(r"-?\d+\.?\d*", printed[start.start() :])))
        assert len(shown) > 20 and found[: len(shown)] == pytest.approx(shown, abs=0.011)
    assert Path("scenario-check.png").exists() and Path("who-pays.png").exists()


def tutorial(notebook):
    trains = "gridenv.train(" in notebook.read_text("utf-8")
    return pytest.param(notebook, id=notebook.name, marks=[pytest.mark.long] if trains else [])


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.usefixtures("_in_empty_folder")
@pytest.mark.parametrize("notebook", [tutorial(notebook) for notebook in NOTEBOOKS])
def test_tutorials_run(notebook):
    """Each asserts what its text claims."""
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert any("assert " in cell for cell in code)
    assert not any(cell.get("outputs") for cell in cells), "Stored outputs go stale."
    plt.switch_backend("agg")
    run_python("\n".join(code), {"__name__": "example"})
    plt.close("all")


def test_the_envs_docstring_gives_each_argument_and_a_true_example():
    arguments = inspect.getdoc(PricingEnv).partition("Args:")[2].partition("\n\n")[0]
    described = re.findall(r"^    (\w+):", arguments, re.MULTILINE)
    assert described == list(inspect.signature(PricingEnv).parameters)
    results = doctest.testmod(inspect.getmodule(PricingEnv))
    assert results.attempted > 0
    assert results.failed == 0


def table_rows(page, heading):
    """The cells of each table row in a section that names something in code."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    section = text.partition(f"# {heading}\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\|(.*`.*)\|$", section, re.MULTILINE)
    return [[cell.strip() for cell in row.split("|")] for row in rows]


def names_in(cell):
    return re.findall(r"`(.*?)`", cell)


@pytest.mark.parametrize("device", [gridenv.ElectricVehicle, gridenv.FixedUse, gridenv.HeatPump])
def test_each_parameter_of_a_device_is_listed_with_its_default(device):
    rows = table_rows("devices.md", f"`{device.__name__}`")
    listed = {
        name: float(default) if default else dataclasses.MISSING
        for names, default, _ in rows
        for name in names_in(names)
    }
    fields = [one for one in dataclasses.fields(device) if one.name != "home"]
    assert listed == {one.name: one.default for one in fields}


@pytest.mark.parametrize(
    ("heading", "record"), [("The store's fields", Store), ("Features", Features)]
)
def test_the_guide_defines_each_field(heading, record):
    rows = table_rows("adding-a-device.md", heading)
    assert sorted(name for row in rows for name in names_in(row[0])) == sorted(record._fields)


def test_the_observation_is_listed_in_order():
    street = gridenv.Problem(
        supply=[1, 1],
        max_use=1,
        max_export=1,
        devices=[gridenv.ElectricVehicle(0, 0, 2, 1), gridenv.HeatPump(0, outdoor=0, cop=3)],
        feeders=[gridenv.Feeder([0], 5)],
    )
    env = gym.make("gridenv/Pricing-v0", scenario=street, observation="households")
    windows = ("now", "next", "2_to_4", "5_to_12", "rest")
    listed = []
    for place, entries, _ in table_rows("env-reference.md", "The observation"):
        first = len(listed)
        names = [f"clock_{k}" for k in range(24)] if "…" in entries else names_in(entries)
        for name in names:
            name = re.sub("_[ij]_", "_0_", name)
            listed += [name.replace("*", one) for one in windows] if "*" in name else [name]
        if place[:1].isdigit():
            assert {int(k) for k in place.split("–")} == {first, len(listed) - 1}, entries
    assert tuple(listed) == env.unwrapped.observation_names
