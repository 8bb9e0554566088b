import numpy as np
import pytest

import gridenv
from gridenv import HeatPump
from gridenv.envs.batch import Batch
from gridenv.evaluation.promises import promises_in
from gridenv.model.tables import HOME
from gridenv.rl.honesty import BrokenPromises
from gridenv.rl.settings import Settings
from gridenv.scenarios.harder import HarderEpisodes
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.processes import Noisy
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.recording import Recording
from gridenv.simulation.simulator import Simulator
from tests.scenarios.series_files import SCENARIO, readings, write_csv
from tests.streets import random_street


@pytest.mark.parametrize("outdoor", [5, Noisy(5, 0.5)])
def test_a_harder_episode_needs_more_heat_by_the_factor_on_its_homes(outdoor):
    street = random_street(devices=[HeatPump([1, 3], outdoor=outdoor, cop=3)])
    plain, harder = (Batch(one, 200, EnvConfig()) for one in (street, HarderEpisodes(street, 0.5)))
    seen = []
    for batch in (plain, harder):
        batch.seed(range(200))
        seen.append(dict(zip(batch.observation_names, batch.reset().T, strict=True)))
    upkeep = seen[1]["heat_pump_upkeep"] / seen[0]["heat_pump_upkeep"]
    draws = [batch.scenario.realise(first_episodes("train", 200)) for batch in (plain, harder)]
    demand = (draws[1].cells[:, 1] / draws[0].cells[:, 1]).mean(axis=(1, 2))
    assert upkeep == pytest.approx(demand, rel=1e-4)
    assert demand.min() == 1 and 1.9 < demand.max() < 2 and 80 < (demand > 1).sum() < 120
    dearer = (draws[1].steps[:, 1] / draws[0].steps[:, 1]).max(axis=1)
    assert 30 < (dearer > 1).sum() < 70 and (demand[dearer > 1] > 1).all()
    assert draws[1].steps[:, 1].max() <= street.calibration.prices.high


def test_a_price_that_never_differs_is_not_made_dearer():
    street = random_street(spot_price=0.2)
    assert (HarderEpisodes(street, 1).realise(first_episodes("train", 20)).steps[:, 1] == 0.2).all()


def test_the_charge_is_the_error_that_outlook_skill_counts():
    street, rng = random_street(), np.random.default_rng(0)
    batch = Batch(street, 3, EnvConfig(lookahead=2, zonal=True))
    episodes, actions = (
        street.episodes(first_episodes("train", 3)),
        rng.uniform(-0.3, 0.3, (8, 3, 9)),
    )
    played = []
    for terms in ([], [BrokenPromises(batch.dynamics, 0.5)]):
        simulator, recording = Simulator(batch.simulator.pricing, terms), Recording(1.0)
        simulator.begin(episodes)
        for action in actions:
            simulator.step(action, recording)
        played.append(recording.trajectories())
    zones = episodes.homes[0, HOME.zone].astype(int)
    errors = np.array([promises_in(tariffs, zones, 13).error for tariffs in played[0].tariffs])
    charged = (played[0].rewards - played[1].rewards).sum(axis=1)
    assert charged == pytest.approx(0.5 * errors / (12 * street.calibration.prices.reference))


def test_only_data_is_made_harder_by_default_and_a_stored_run_keeps_its_own(tmp_path):
    write_csv(tmp_path / "data.csv", readings(16))
    (tmp_path / "days.toml").write_text(SCENARIO)
    data = gridenv.load_scenario(tmp_path / "days.toml")
    assert Settings.of({}, data).harder == 0.5
    for given in ({"guided": True}, {"algorithm": "sac"}, {"day_ahead": True}):
        assert Settings.of(given, data).harder == Settings.of(given, data).honesty == 0
    assert Settings.of({}, random_street()).harder == 0
    assert (
        Settings.of({"twins": 1}, data).harder == Settings.of({"equalise": False}, data).harder == 0
    )
    assert Settings(**Settings.of({"harder": 0}, data).to_dict()).harder == 0
    with pytest.raises(gridenv.InputError, match="binding"):
        Settings.of({"day_ahead": True, "honesty": 1}, data)
    assert len(gridenv.train(data, tmp_path / "run", steps=6000, checks=2).curve["steps"]) == 3
