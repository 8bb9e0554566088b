"""The published scores are those that the code gives, and the shipped agents meet their targets."""

import functools
import re
from pathlib import Path

import pytest

import gridenv
from gridenv.evaluation.promises import misleads
from gridenv.policies.agent import shipped_agents
from gridenv.policies.catalogue import BASELINES
from gridenv.scenarios.names import BUILT_IN, STREETS

ROOT = Path(__file__).parents[1]
CASES = [
    pytest.param(name, day_ahead, marks=[pytest.mark.long] if name.endswith("-week") else [])
    for name, day_ahead in [*((name, False) for name in BUILT_IN), ("ev-street-week", True)]
]
# Baselines that search or solve in each step take minutes on these.
SLOW = dict.fromkeys((*STREETS, "city-week"), ("mpc", "mpc-sampled", "clearing"))
SLOW |= dict.fromkeys(("solar-day", "wind-spot"), ("mpc-sampled",))

pytestmark = pytest.mark.usefixtures("no_causal_bound", "shared_optima")


def tables(page):
    """Each table's rows, as dicts, by the heading above it."""
    found = {}
    for section in re.split(r"^#+ ", (ROOT / page).read_text("utf-8"), flags=re.MULTILINE):
        lines = [line.strip("|").split("|") for line in section.splitlines() if line[:1] == "|"]
        header, _, *rows = [[cell.strip() for cell in line] for line in lines] or [[], []]
        found[section.partition("\n")[0]] = [dict(zip(header, row, strict=False)) for row in rows]
    return found


def rows_of(table, name, day_ahead):
    return [
        row
        for row in table
        if row.get("Scenario", "").startswith(f"`{name}`")
        and ("a day ahead" in row["Scenario"]) == day_ahead
    ]


def published_baselines(name, day_ahead):
    results = tables("docs/results.md")
    (row,) = rows_of(results["Built-in scenarios"] + results["The streets"], name, day_ahead)
    cells = {title.strip("`"): cell for title, cell in row.items() if cell}
    return {key: cell for key, cell in cells.items() if key in (*BASELINES, "greedy")}


@functools.cache
def scores_of(name, day_ahead):
    quick = [one for one in published_baselines(name, day_ahead) if one not in SLOW.get(name, ())]
    agents = shipped_agents(name, day_ahead)
    return gridenv.evaluate(name, agents, baselines=quick, day_ahead=day_ahead).policies


def assert_shows(cell, score, key):
    """To the last digit shown, with room for another processor's rounding."""
    shown = re.match(r"(-?[\d.]+)(%?)", cell)
    value = 100 * score[key] if shown[2] else score[key.replace("gap", "absolute_gap")]
    assert float(shown[1]) == pytest.approx(value, abs=0.0075, rel=1e-3)


@pytest.mark.parametrize(("name", "day_ahead"), CASES)
def test_the_baselines_score_as_published(name, day_ahead):
    scores, published = scores_of(name, day_ahead), published_baselines(name, day_ahead)
    assert len(published.keys() & scores.keys()) >= 4
    for baseline in published.keys() & scores.keys():
        assert_shows(published[baseline], scores[baseline], "gap")
        assert published[baseline].endswith("*") == misleads(scores[baseline]), baseline


@pytest.mark.parametrize(("name", "day_ahead"), CASES)
def test_the_shipped_agents_beat_greedy_and_score_as_published(name, day_ahead):
    scores = scores_of(name, day_ahead)
    key = "absolute_gap" if name in STREETS else "gap"  # a street's welfare may be near zero
    assert scores["ppo"][key] < scores["greedy"][key]
    rows = rows_of(tables("docs/results.md")["The shipped agents"], name, day_ahead)
    assert bool(rows) != gridenv.load_scenario(name).deterministic
    for row in rows:
        score = scores[row["Agent"].strip("`")]
        for title, key in (("Gap", "gap"), ("Median", "gap_median"), ("Worst 5%", "gap_worst")):
            assert_shows(row[title], score, key)
        assert_shows(row["Outlook skill"], score, "outlook_skill")
        assert row["Outlook skill"].endswith("*") == misleads(score)
        assert bool(score["outside_training_range"]) == (name == "simbench-street")


def test_the_shipped_agents_meet_their_targets():
    small, large, solar, wind = (
        {policy: score["gap"] for policy, score in scores_of(name, False).items()}
        for name in ("paper-small", "paper-large", "solar-day", "wind-spot")
    )
    assert small["ppo"] <= 0.0015 and large["ppo"] <= 0.002
    assert {"ppo", "sac", "td3"} <= solar.keys()
    assert solar["ppo"] <= min(0.3 * solar["greedy"], solar["mpc"] + 0.005)
    assert solar["ppo-guided"] < 0.007 and wind["ppo-guided"] < 0.06
    assert max(solar["sac-guided"], solar["td3-guided"]) < 0.03
    assert wind["ppo"] < min(wind["flat"], wind["time-of-use"])


def test_pricing_matters_on_solar_day():
    gaps = {name: score["gap"] for name, score in scores_of("solar-day", False).items()}
    assert gaps["greedy"] >= 0.05 and gaps["mpc"] < 0.015
    assert min(gaps["flat"], gaps["time-of-use"]) > 5 * gaps["mpc"]


@pytest.mark.parametrize("name", ["ev-street", "winter-street", "solar-street"])
def test_the_shipped_agent_halves_the_best_tariffs_gap(name):
    scores = scores_of(name, False)
    tariffs = ["flat", "time-of-use", "pass-through"]
    assert scores["ppo"]["absolute_gap"] < min(scores[one]["absolute_gap"] for one in tariffs) / 2


def test_time_of_use_is_not_left_at_the_jump_at_a_price_of_zero():
    gaps = {name: score["absolute_gap"] for name, score in scores_of("solar-street", False).items()}
    assert gaps["time-of-use"] < 0.7 * gaps["flat"]


def test_the_readme_repeats_the_manuals_figures():
    table = tables("README.md")["Pricing step by step"]
    rows = [row for row in table if row["Scenario"].startswith("`")]
    manual = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("results.md", "scenarios.md")
    )
    assert len(rows) == 6
    for row in rows:
        name = row.pop("Scenario").split("`")[1]
        lines = "".join(re.findall(rf"^\| `{name}` .*", manual, re.MULTILINE))
        assert [cell for cell in row.values() if cell and f"| {cell} " not in lines] == []


@pytest.mark.long
@pytest.mark.parametrize(("split", "heading"), [("test", "Test"), ("stress", "Stress")])
def test_the_season_scores_as_published(split, heading):
    """But for `informed` and `identify`, which take minutes. `learned` is a mean over seeds."""
    rows = tables("docs/season.md")[f"{heading} streets"]
    published = {row["Policy"].strip("`"): float(row["Loss a day"].split()[0]) for row in rows}
    quick, agents = (
        ["dual-ascent", "fixed-tariff", "spot", "flat"],
        shipped_agents("unknown-street"),
    )
    scores = gridenv.evaluate("unknown-street", agents, baselines=quick, split=split).policies
    for name in (*quick, "ppo"):
        assert scores[name]["absolute_gap"] == pytest.approx(published[name], abs=0.011)
    assert scores["learned"]["absolute_gap"] == pytest.approx(published["learned"], rel=0.05)
    assert scores["learned"]["absolute_gap"] < scores["dual-ascent"]["absolute_gap"]


def test_the_readme_repeats_the_seasons_table():
    rows = tables("docs/season.md")["Test streets"]
    published = {row["Policy"]: row["Loss a day"].split()[0] for row in rows}
    _, losses = tables("README.md")["The headline task: a season on an unknown street"]
    assert len(losses) == 8 and all(published[name] == losses[name] for name in [*losses][1:])
