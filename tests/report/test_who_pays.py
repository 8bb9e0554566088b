import json

import numpy as np
import pytest

import gridenv
from gridenv import ElectricVehicle
from gridenv.cli import main
from tests.season.streets import family_file, small_street
from tests.streets import market, random_street

pytestmark = pytest.mark.usefixtures("no_causal_bound")


def test_two_cars_worked_out_by_hand():
    """Each needs 10 kWh. One follows prices, and one takes them all in the dear first hour.

    At a flat 0.3 the first spreads its charge, so supply costs 6.5 and the margin is −0.5. Under
    the market price plus 0.1 it waits, supply costs 5 and the bills are 2 and 5. So each home gets
    1.25 back. Waiting adds 0.0025 of wear.
    """
    cars = ElectricVehicle([0, 1], 0, 2, 10, 10, efficiency=1, wear=1e-4, timer=[-1, 0])
    street = market([0.4, 0.1], devices=[cars], demand=[np.inf] * 2)
    tariff = gridenv.load_tariff({"price": 0.1, "market_share": 1})
    found = gridenv.who_pays(street, tariff, flat_price=0.3, households="planning")
    assert found.kinds == ["car", "car charged on arrival"]
    assert found.flat_bills == pytest.approx([3, 3], abs=1e-3)
    assert found.fee == pytest.approx(-1.25, abs=1e-3)
    assert found.bill_changes == pytest.approx([-2.25, 0.75], abs=1e-3)
    assert found.surplus_changes == pytest.approx([2.2475, -0.75], abs=1e-3)
    rows = found.by_kind()
    assert [(row["winners"], row["losers"]) for row in rows.values()] == [(1, 0), (0, 1), (1, 1)]


@pytest.mark.parametrize(
    ("scenario", "policy", "options"),
    [
        (random_street(), "clearing", {}),
        (small_street(), "pass-through", {"day_ahead": True}),
        (small_street(), "spot", {"days": 3}),
        (family_file, "spot", {"days": 2}),
    ],
)
def test_the_homes_together_gain_the_welfare_that_is_added(scenario, policy, options, tmp_path):
    scenario = scenario(tmp_path) if callable(scenario) else scenario
    options = options | {"episodes": 3, "shortage_penalty": 0}
    found = gridenv.who_pays(scenario, policy, **options)
    scores = gridenv.evaluate(scenario, baselines=[policy, "flat"], **options).policies
    gain = (scores[policy]["return"] - scores["flat"]["return"]) / options.get("days", 1)
    homes = gridenv.load_scenario(scenario).n_homes
    assert abs(gain) > 0.01
    assert found.surplus_changes.mean() * homes == pytest.approx(gain, abs=1e-3)


def test_the_shortage_penalty_is_nobodys_money():
    tariff = gridenv.load_tariff({"price": 0.1})
    low, high = (
        gridenv.who_pays("paper-small", tariff, flat_price=0.6, shortage_penalty=penalty)
        for penalty in (0, 5)
    )
    assert low.fee == pytest.approx(high.fee) and low.fee > 0


def test_homes_with_the_same_things_are_told_apart_by_their_use():
    problem = gridenv.Problem([9, 9], demand=[0.2, 0.6, 0.4], battery=1)
    found = gridenv.who_pays(problem, "clearing", flat_price=0.1)
    assert found.kinds == ["battery, small", "battery, large", "battery, medium"]


def test_a_family_has_new_homes_in_each_season_and_shows_their_habits():
    found = gridenv.who_pays("unknown-street", "fixed-tariff", episodes=3, days=2)
    assert len(found.kinds) == 120
    assert {"no device", "car", "car on a timer", "car charged on arrival"} <= {*found.kinds}


def test_the_command_prints_and_draws(tmp_path, capsys):
    chart = tmp_path / "chart.png"
    words = ["who-pays", "ev-street", "--episodes", "2", "--chart", str(chart)]
    assert main([*words, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["policy"], printed["by_kind"]["all homes"]["homes"]) == ("ppo", 40)
    drawn = chart.read_bytes()
    assert drawn.startswith(b"\x89PNG")
    assert main(words) == 2 and chart.read_bytes() == drawn
    assert main([*words[:4], "--policy", "feedbak"]) == 2
    assert "Did you mean 'feedback'" in capsys.readouterr().err
    with pytest.raises(gridenv.InputError, match="posts no prices"):
        gridenv.who_pays("paper-small", "greedy")
