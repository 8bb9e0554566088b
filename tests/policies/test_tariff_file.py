import json
from pathlib import Path

import numpy as np
import pytest

import gridenv
from gridenv.cli import main
from tests.season.streets import small_street
from tests.streets import market

EXAMPLES = Path(__file__).parents[2] / "examples" / "tariffs"
SPOT = [0.1, 0.3, -0.05, 0.2]
pytestmark = pytest.mark.usefixtures("no_causal_bound")


def posted(scenario, tariff, **options):
    scores = gridenv.evaluate(scenario, tariff, baselines=[], episodes=1, **options)
    return scores.policies["agent"]["samples"][0]["price"]


def from_six(**keys):
    """Steps of six hours from 06:00."""
    return gridenv.RandomScenario(
        homes=1, steps=4, step_hours=6, start_hour=6, supply=0, spot_price=SPOT, max_use=1, **keys
    )


@pytest.mark.parametrize("day_ahead", [False, True])
@pytest.mark.parametrize(
    ("table", "prices"),
    [
        ({"price": 0.25}, [0.25] * 4),
        ({"market_share": 2, "floor": 0, "cap": 0.5}, [0.2, 0.5, 0, 0.4]),
        # The night's price runs on past midnight, and the step from noon is half at each price.
        ({"price": {"22:30": 0.1, "6:00": 0.2, "15:00": 0.3}}, [0.2, 0.25, 0.25, 0.1]),
        ({"price": 0.1, "market_share": {"00:00": 0, "12:00": 1}}, [0.1, 0.4, 0.05, 0.1]),
    ],
)
def test_prices_worked_out_by_hand(table, prices, day_ahead):
    found = posted(from_six(), gridenv.load_tariff(table), day_ahead=day_ahead)
    assert found == pytest.approx(prices, abs=1e-5)


def test_a_car_hears_of_the_cheap_hours():
    street = market([0.2] * 24, devices=[gridenv.ElectricVehicle(0, 0, 24, 9, 10, wear=1e-4)])
    tariff = gridenv.load_tariff({"price": {"20:00": 0.1, "21:00": 0.3}})
    scores = gridenv.evaluate(street, tariff, baselines=[], households="planning").policies
    assert scores["agent"]["revenue"] == pytest.approx(10 * 0.1, rel=1e-3)


def test_in_a_season_it_is_the_baseline_of_the_same_form():
    tariff = gridenv.load_tariff({"market_share": 1})
    scores = gridenv.evaluate(small_street(), tariff, baselines=["spot"], days=3, episodes=2)
    assert scores.policies["agent"]["returns"] == pytest.approx(scores.policies["spot"]["returns"])


def test_the_examples_post_their_formulas(capsys):
    files = [word for file in sorted(EXAMPLES.iterdir()) for word in ("--tariff", str(file))]
    words = ["evaluate", "ev-street", "--episodes", "1", "--baselines", "none", "--json", *files]
    assert main(words) == 0
    scores = json.loads(capsys.readouterr().out)["policies"]
    spot = gridenv.load_scenario("ev-street").draw(0, "test").spot_price
    hour = (12 + np.arange(24)) % 24
    levels = np.select([hour < 6, (hour >= 17) & (hour < 21)], [0.02, 0.14], 0.08)
    agile = np.minimum(2.2 * spot + 0.12 * ((hour >= 16) & (hour < 19)), 0.5238)
    assert scores["three-level"]["samples"][0]["price"] == pytest.approx(spot + levels, abs=1e-5)
    assert scores["agile"]["samples"][0]["price"] == pytest.approx(agile, abs=1e-5)
    assert main([*words, *files]) == 2
    assert "Two policies are named 'agile'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sets no price"),
        ("prize = 1", "Did you mean 'price'"),
        ("format = 2\nprice = 1", "Upgrade gridenv"),
        ("price = nan", "price is NaN"),
        ("price = [1, 2]", "by the time that it starts"),
        ("price = 1\nfloor = 2\ncap = 1", "above the cap"),
        ('[price]\n"24:00" = 1', "not one from 00:00 to 23:59"),
        ('[price]\n"6:00" = 1\n"06:00" = 2', "twice"),
        ('[price]\n"06:00" = "low"', "price at 06:00"),
        ('[price]\n"06:00" = 1\ncap = 2', "Move it above"),
        ("market_share = 1", "has no market price"),
    ],
)
def test_a_bad_tariff_is_refused(tmp_path, text, message):
    (tmp_path / "tariff.toml").write_text(text)
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.evaluate("paper-small", tmp_path / "tariff.toml", baselines=[])


@pytest.mark.parametrize(("price", "message"), [(30, "in cents"), (-1, "can post only")])
def test_a_price_that_looks_wrong_gets_one_warning(price, message):
    with pytest.warns(UserWarning, match=message) as caught:
        posted(from_six(), gridenv.load_tariff({"price": price}))
    assert len(caught) == 1
