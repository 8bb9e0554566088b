import numpy as np
import pandas as pd
import pytest

import gridenv
from baselines.conditioning import scores_of
from baselines.fit_processes import fit_stays, fit_winter
from gridenv import ElectricVehicle, HeatPump, InputError, RandomScenario
from gridenv.policies.agent import shipped_agents
from gridenv.scenarios import fitted
from gridenv.scenarios.noise import Noise, first_episodes
from gridenv.scenarios.process import Clock
from gridenv.scenarios.processes import ChargeNeeded, Cop, PlugIn, PlugOut, Temperature
from gridenv.scenarios.storage import to_dict


def street(*devices, steps=24):
    return RandomScenario(
        homes=3, steps=steps, start_hour=12, supply=9, max_use=1, devices=list(devices)
    )


def test_the_fits_recover_the_processes_own_parameters():
    noise, minutes = Noise.of(first_episodes("train", 1)), Clock(1440, 0)
    nights = pd.date_range("2020-01-05", periods=7000)
    plug_in = PlugIn().sample(noise.part("in"), len(nights), minutes)[0]
    plug_out = PlugOut().sample(noise.part("out"), len(nights), minutes)[0]
    comes = plug_in < 1e6
    stays = pd.DataFrame(
        {
            "user": 0,
            "plugin_local": nights[comes] + pd.to_timedelta(plug_in[comes], "min"),
            "plugout_local": nights[comes] + pd.to_timedelta(plug_out[comes], "min"),
            "energy_kwh": 10.0,
        }
    )
    found = fit_stays(stays) | fit_winter(
        Temperature().sample(noise, 24 * 4000, Clock()).reshape(-1, 24)
    )
    for name, value in found.items():
        if not name.startswith("CHARGE"):
            assert value == pytest.approx(getattr(fitted, name), rel=0.08, abs=0.03), name


def test_a_stay_is_on_its_own_night_and_can_be_filled():
    night = np.repeat([0, 1], 3)
    cars = ElectricVehicle([0, 1, 2] * 2, PlugIn(night, 1), PlugOut(night), ChargeNeeded(40), 3.6)
    scenario, capped = street(cars, steps=48), 0
    for seed in range(30):
        drawn = scenario.draw(seed).devices[0]
        possible = (drawn.departure - drawn.arrival) * 3.6 * 0.9
        assert (drawn.energy <= possible + 1e-9).all()
        assert (drawn.arrival // 24 == (drawn.departure - 1) // 24).all()
        capped += np.isclose(drawn.energy, possible).sum()
    assert 30 < capped < 150
    assert gridenv.load_scenario(to_dict(scenario)).draw(3) == scenario.draw(3)


def test_the_efficiency_follows_the_devices_own_temperature():
    fixed = street(HeatPump(0, outdoor=[5, 40] * 12, cop=Cop())).draw().devices[0]
    assert fixed.cop[0, :2] == pytest.approx([2.978, 5.13675])  # lifts of 40 K and, held, 15 K
    drawn = street(HeatPump(0, outdoor=Temperature(), cop=Cop())).draw().devices[0]
    assert np.corrcoef(drawn.outdoor[0], drawn.cop[0])[0, 1] > 0.99
    with pytest.raises(InputError, match="follows from a device's other parameters"):
        street(HeatPump(0, outdoor=5, cop=Cop() + 1))
    with pytest.raises(InputError, match="needs the device's departure"):
        street(HeatPump(0, outdoor=5, cop=3, max_power=ChargeNeeded()))


def test_homes_expect_a_cold_start_to_last():
    draw = street(HeatPump(0, outdoor=Temperature(), cop=3)).realise(first_episodes("test", 500))
    actual, expected = (
        table[:, 0, 12, 0] for table in (draw.devices.series, draw.devices.expected)
    )
    assert (actual - expected).std() / actual.std() == pytest.approx(np.sqrt(1 - 0.99**24), rel=0.1)


def test_a_street_starts_at_noon():
    problem = gridenv.load_scenario("solar-street").draw()
    assert not problem.rooftop_solar[:, 9:17].any() and problem.rooftop_solar[:, [0, 23]].all()


@pytest.mark.parametrize("name", ["ev-street", "winter-street", "solar-street"])
def test_a_street_is_well_conditioned(name):
    scores = scores_of(name, 12).policies
    noisy, flat = (scores[policy]["absolute_gap"] for policy in ("noisy", "flat"))
    assert 0 < noisy < flat / 2


@pytest.mark.usefixtures("no_causal_bound")
def test_passing_the_spot_price_on_overloads_the_street_and_the_agent_does_not():
    scores = gridenv.evaluate(
        "ev-street", shipped_agents("ev-street"), baselines=["spot"], episodes=60
    )
    peaks = {name: score["peak_requested"][0] for name, score in scores.policies.items()}
    agent = scores.policies["ppo"]
    assert peaks["spot"] > peaks["uncontrolled"] > 53 > peaks["ppo"]
    assert agent["energy_missing"] < 0.01 * agent["energy_due"]
    assert agent["loss_closed"] == pytest.approx(
        1 - agent["absolute_gap"] / scores.policies["uncontrolled"]["absolute_gap"]
    )
    assert "loss closed" in str(scores)
