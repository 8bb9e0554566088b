"""The tables agree with the records, the records with the code, and agents meet their targets."""

import functools
import re

import pytest

import gridenv
from gridenv.evaluation.promises import misleads
from gridenv.policies.agent import shipped_agents
from gridenv.policies.catalogue import BASELINES
from gridenv.scenarios.names import STREETS
from train import crisis, tariffs
from train.record import SHIPPED_CASES
from train.records import board_in
from train.tables import MARKED_TABLE, PAGES, TABLES, with_tables

CASES = [
    pytest.param(name, ahead, marks=[pytest.mark.long] if name.endswith(("-week", "-v1")) else [])
    for name, ahead in SHIPPED_CASES
]
# Baselines that search or solve in each step take minutes on these.
SLOW = dict.fromkeys((*STREETS, "city-week"), ("mpc", "mpc-sampled", "clearing", "value-search"))
SLOW |= dict.fromkeys(("solar-day", "wind-spot"), ("mpc-sampled", "value-search"))
# Another processor's rounding moves a search by this much.
CLOSE = {"gap": {"abs": 7.5e-5, "rel": 1e-3}, "absolute_gap": {"abs": 0.0075, "rel": 1e-3}}

pytestmark = pytest.mark.usefixtures("no_causal_bound", "shared_optima")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_table_is_what_the_records_give(page):
    text = page.read_text("utf-8")
    assert with_tables(text) == text, "Run python -m train.tables"
    unmarked = re.findall(r"^\|.*\n(?=\| ?-)", MARKED_TABLE.sub("", text), re.MULTILINE)
    titles = r"\| (Gap|Test gap|Greedy's gap|Loss a day|PPO|`mpc`|`flat`) \|"
    assert [one for one in unmarked if re.search(titles, one) and "Setting" not in one] == []


def test_each_table_stands_once_and_an_edited_one_is_noticed():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert sorted(name for _, name in MARKED_TABLE.findall(text)) == sorted(TABLES)
    edited = re.sub(r"(<!-- table: streets -->\n\n(?:.*\n){2}\D*)\d", r"\g<1>9", text)
    assert edited != text == with_tables(edited)


def recorded(record, name, day_ahead):
    return board_in(record, name, "a day ahead" * day_ahead)["policies"]


def recorded_sweep(name, day_ahead):
    return recorded("streets" if name in STREETS else "leaderboard", name, day_ahead)


def gap_key(name):
    return "absolute_gap" if name in STREETS else "gap"  # a street's welfare may be near zero


@functools.cache
def scores_of(name, day_ahead):
    unshown = ("oracle-prices", "control", "random", *SLOW.get(name, ()))
    quick = [one for one in recorded_sweep(name, day_ahead) if one in BASELINES.keys() - unshown]
    agents = shipped_agents(name, day_ahead)
    return gridenv.evaluate(name, agents, baselines=quick, day_ahead=day_ahead).policies


@pytest.mark.parametrize(("name", "day_ahead"), CASES)
def test_the_baselines_score_as_recorded(name, day_ahead):
    scores, published, key = (
        scores_of(name, day_ahead),
        recorded_sweep(name, day_ahead),
        gap_key(name),
    )
    baselines = scores.keys() - shipped_agents(name, day_ahead).keys()
    assert len(baselines) >= 6
    for baseline in baselines:
        assert scores[baseline][key] == pytest.approx(published[baseline][key], **CLOSE[key])
        assert misleads(scores[baseline]) == misleads(published[baseline]), baseline


@pytest.mark.parametrize(("name", "day_ahead"), CASES)
def test_the_shipped_agents_beat_greedy_and_score_as_recorded(name, day_ahead):
    scores, key = scores_of(name, day_ahead), gap_key(name)
    assert scores["ppo"][key] < scores["greedy"][key]
    for agent in shipped_agents(name, day_ahead):
        score, published = scores[agent], recorded("shipped", name, day_ahead)[agent]
        for tail in ("", "_median", "_worst"):
            assert score[key + tail] == pytest.approx(published[key + tail], **CLOSE[key])
        skill = pytest.approx(published["outlook_skill"], abs=0.0075, rel=1e-3)
        assert score["outlook_skill"] == skill
        assert bool(score["outside_training_range"]) == bool(published["outside_training_range"])
        runs = (
            recorded("guided", name, False)
            if "guided" in agent
            else recorded_sweep(name, day_ahead)
        )
        assert pytest.approx(score[key], **CLOSE[key]) in runs[agent][f"{key}_by_seed"]


def test_the_ev_street_agent_keeps_its_word():
    assert scores_of("ev-street", False)["ppo"]["outlook_skill"] >= 0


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


@pytest.mark.long
@pytest.mark.parametrize("split", ["test", "stress"])
def test_the_season_scores_as_recorded(split):
    """But for `informed` and `identify`, which take minutes."""
    published = board_in("season", "unknown-street", split=split)["policies"]
    quick, agents = (
        ["dual-ascent", "fixed-tariff", "spot", "flat"],
        shipped_agents("unknown-street"),
    )
    scores = gridenv.evaluate("unknown-street", agents, baselines=quick, split=split).policies
    for name in (*quick, *agents):
        gap = pytest.approx(scores[name]["absolute_gap"], abs=0.011)
        assert gap in published[name]["absolute_gap_by_seed"]
    assert scores["learned"]["absolute_gap"] < scores["dual-ascent"]["absolute_gap"]


def test_the_example_tariffs_score_as_recorded():
    files = {file.stem: file for file in tariffs.EXAMPLES.iterdir()}
    scores = gridenv.evaluate("ev-street", files, baselines=[]).policies
    for name in files:
        published = recorded("tariffs", "ev-street", False)[name]["absolute_gap"]
        assert scores[name]["absolute_gap"] == pytest.approx(published, **CLOSE["absolute_gap"])


def test_the_crisis_can_be_made_again(tmp_path):
    crisis.write(tmp_path)
    scenario = gridenv.load_scenario(tmp_path / "crisis.toml")
    prices = scenario.series["spot_price"][scenario.members["stress"]]
    assert prices.max() == pytest.approx(9) and (prices >= 0.9999).sum() >= 157
    scores = gridenv.evaluate(scenario, baselines=[], split="stress").policies
    published = board_in("crisis", "price-crisis", split="stress")["policies"]
    assert scores["greedy"]["gap"] == pytest.approx(published["greedy"]["gap"], **CLOSE["gap"])
