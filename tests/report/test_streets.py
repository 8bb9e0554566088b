"""A street's course: what scores store of it, and how it is drawn."""

import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import gridenv
from gridenv.errors import InputError
from gridenv.evaluation.results import Evaluation
from gridenv.plots import street as street_picture
from gridenv.plots.run import draw_run
from tests.report.folders import edit, report, scenario, write_run
from tests.streets import market, random_street

CAR = {"home": 0, "arrival": 0, "departure": 3, "energy": 9, "max_power": 6}
CURVE = {"steps": [0, 100], "returns": [1.0, 2.0], "optimal": 3.0, "greedy": 2.5}


def scored(source, episodes=1):
    return gridenv.evaluate(source, lambda _: np.zeros(2), baselines=[], episodes=episodes)


def column(scores, name):
    course = scores.policies[name]["samples"][0]["street"]
    panels = Figure().subplots(len(street_picture.panel_heights(course)))
    return panels, street_picture.draw_column(panels, scores.street, course)


@pytest.fixture(scope="module")
def street():
    source = random_street(step_hours=0.5, start_hour=22, charge_efficiency=0.9)
    return source, scored(source, episodes=4)


def test_the_optimums_course_is_its_solution_in_kilowatts(street):
    source, scores = street
    problem = source.draw(2, "test")
    best, course = gridenv.solve(problem), scores.policies["optimal"]["samples"][2]["street"]
    (cars, pumps), inner = best.devices, course["feeders"][1]  # homes 2 and 3
    flows = (cars.draw - cars.give)[problem.devices[0].home >= 2]
    rise = np.diff(best.storage[3], prepend=0)
    for shown, energy in (
        (inner["devices"]["ev"], flows.sum(axis=0)),
        (inner["devices"]["heat_pump"], pumps.draw[1]),
        (inner["homes"]["use"], best.consumption[2:].sum(axis=0)),
        (inner["homes"]["battery"], np.where(rise > 0, rise / 0.9, rise)),
        (inner["homes"]["solar"], -problem.rooftop_solar[3]),
        (inner["requested"], best.purchase[2:].sum(axis=0)),
    ):
        assert shown == pytest.approx(2 * energy, abs=1e-4)
    assert course["indoor"]["high"] == pytest.approx(pumps.level.max(axis=0))
    assert course["market"] == pytest.approx(problem.spot_price)
    paid = best.prices + best.feeder_prices[0] + best.feeder_prices[1] / 2
    assert course["posted"]["mean"] == pytest.approx(paid, abs=1e-6)


def test_panels_have_units_and_clock_times(street):
    panels, _ = column(street[1], "agent")
    assert [axes.get_ylabel().split("\n")[1] for axes in panels] == ["kW", "kW", "per kWh", "°C"]
    times = [label.get_text() for label in panels[-1].get_xticklabels()]
    assert times == ["22:00", "23:00", "00:00", "01:00", "02:00"]


def test_a_request_past_the_limit_is_drawn_above_it():
    car, feeder = gridenv.ElectricVehicle(**CAR | {"energy": 30}), gridenv.Feeder([0], 4)
    scores = scored(market([0.2] * 3, devices=[car], feeders=[feeder]))
    (load, _), legend = column(scores, "agent")
    heights = {one.get_label(): one.get_paths()[0].vertices[:, 1] for one in load.collections}
    for name, span in (("cars", (0, 4)), ("requested, but cut", (4, 6))):
        assert (heights[name].min(), heights[name].max()) == pytest.approx(span)
    assert legend.keys() - column(scores, "optimal")[1].keys() == {
        "requested, but cut",
        "announced a step before",
    }


def test_the_run_picture_shows_the_devices(street):
    pixels = np.rint(255 * imread(io.BytesIO(draw_run(street[1], "agent", CURVE)))[..., :3])
    assert (pixels == (0x3D, 0x8F, 0xC4)).all(axis=2).sum() > 5000


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda facts, course: facts.update(step_hours=0), "step_hours in street"),
        (lambda facts, course: facts["feeders"].pop(), "2 feeders in a sample"),
        (lambda facts, course: course["feeders"][0]["devices"]["ev"].pop(), "ev in a sample"),
        (lambda facts, course: course.pop("setpoint"), "'setpoint' is missing"),
    ],
)
def test_a_stored_course_opens_unless_it_is_damaged(street, damage, message):
    stored = street[1].to_dict()
    assert Evaluation.from_dict(stored).street == street[1].street
    damage(stored["street"], stored["policies"]["agent"]["samples"][1]["street"])
    with pytest.raises(InputError, match=message):
        Evaluation.from_dict(stored)


def test_the_report_draws_a_street_and_opens_scores_without_its_course(tmp_path):
    def captions():
        assert report(tmp_path) == 0
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        return re.findall("<figcaption>(.*)<", page.partition("Sample episodes")[2]), page

    def strip(scores):
        del scores["street"]
        for score in scores["policies"].values():
            del score["samples"][0]["street"]

    stored = scenario(format=2, spot_price=0.3, device=[{"kind": "ev"} | CAR])
    write_run(tmp_path / "run", stored, episodes=1)
    shown, page = captions()
    assert shown == ["ppo", "optimal"] and "</i>cars</li>" in page
    assert (
        page.index(">absolute gap</th>")
        < page.index(">loss closed</th>")
        < page.index(">mean gap</th>")
    )
    edit(tmp_path / "run" / "scores.json", strip)
    assert captions()[0][0] == "Price"
