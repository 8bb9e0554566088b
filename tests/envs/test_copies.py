import copy
import dataclasses
import pickle
import tempfile

import cloudpickle
import numpy as np
import pytest

import gridenv
from gridenv.scenarios.processes import Noisy, Outages
from gridenv.scenarios.storage import to_dict
from gridenv.simulation.step import advance
from tests.envs.views import BARE, NOISY, VIEWS, build, leaves, play, played, reset, step
from tests.playing import episode, make
from tests.scenarios.series_files import load_data, readings

joblib = pytest.importorskip("joblib")


def through_joblib(mode):
    def clone(value, folder):
        path = f"{tempfile.mkdtemp(dir=folder)}/saved.joblib"
        joblib.dump(value, path)
        return joblib.load(path, mmap_mode=mode)

    return clone


def through_read_only_buffers(value, _):
    buffers = []
    data = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(one.raw()) for one in buffers])


CLONES = {
    "deepcopy": lambda value, _: copy.deepcopy(value),
    "pickle": lambda value, _: pickle.loads(pickle.dumps(value)),
    "cloudpickle": lambda value, _: pickle.loads(cloudpickle.dumps(value)),
    "buffers": through_read_only_buffers,
    "joblib": through_joblib(None),
    "mapped": through_joblib("r"),
}


def scribble(value):
    """Overwrite every array that allows it."""
    for leaf in leaves(value):
        if isinstance(leaf, np.ndarray) and leaf.flags.writeable:
            leaf[...] = 7


@pytest.mark.parametrize("steps", [None, 0, 13])
@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("view", VIEWS)
def test_a_copy_plays_on_as_the_original_does(view, clone, steps, tmp_path):
    env = build(view)
    if steps is not None:
        reset(env, 3)
        for _ in range(steps):
            step(env)
    twin = CLONES[clone](env, tmp_path)
    if steps is None:
        reset(env, 3)
        reset(twin, 3)
    expected = play(env)
    assert np.array_equal(play(twin), expected)
    assert not any("readonly" in str(signature) for signature in advance.signatures)


@pytest.mark.parametrize("view", BARE)
def test_a_shallow_copy_is_independent(view):
    env, reference = build(view), build(view)
    for one in (env, reference):
        reset(one, 3)
        step(one)
    expected = play(reference)
    assert np.array_equal(play(copy.copy(env)), expected)
    assert np.array_equal(play(env), expected)


@pytest.mark.parametrize(
    "options",
    [
        {"households": "planning"},
        {"utility": (lambda use, _: np.log1p(use), lambda use, _: 1 / (1 + use))},
    ],
)
def test_other_households_survive_read_only_memory(options):
    env = build("single", **options)
    reset(env, 3)
    step(env)
    buffers = []
    data = cloudpickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    twin = pickle.loads(data, buffers=[bytes(one.raw()) for one in buffers])
    assert np.array_equal(play(twin, 6), play(env, 6))


def test_two_envs_mapped_from_one_writable_file_share_nothing(tmp_path):
    env = build("vector")
    reset(env, 3)
    joblib.dump(env, tmp_path / "env")
    twins = [joblib.load(tmp_path / "env", mmap_mode="r+") for _ in range(2)]
    expected = play(env)
    assert all(np.array_equal(play(twin), expected) for twin in twins)


def test_a_joblib_worker_plays_on():
    envs = [build("single"), build("vector")]
    for env in envs:
        reset(env, 3)
        step(env)
    # With no threshold, every array reaches the worker read-only.
    results = joblib.Parallel(2, max_nbytes=0)(joblib.delayed(play)(env) for env in envs)
    assert all(np.array_equal(one, play(env)) for one, env in zip(results, envs, strict=True))


@pytest.mark.parametrize("clone", CLONES)
def test_a_copied_scenario_plays_the_same_and_hands_out_nothing_to_edit(clone, tmp_path):
    supply = Outages(np.full(5, 6.0)) + Noisy(np.ones(5))
    utility = gridenv.LogUtility(np.array([1.0, 2.0]))
    random = gridenv.RandomScenario(
        homes=2, steps=5, supply=supply, demand=np.full(2, 9.0), utility=utility
    )
    for scenario in (random, load_data(tmp_path, readings(16))):
        expected, stored = played(build("single", scenario), 1), to_dict(scenario)
        for one in (scenario, CLONES[clone](scenario, tmp_path)):
            scribble([one.arguments, getattr(one, "series", []), getattr(one, "members", [])])
            if parts := getattr(one.arguments.get("supply"), "parts", None):
                scribble([parts[0].source, parts[1].mean, one.arguments["utility"].weight])
            assert played(build("single", one), 1) == expected
            assert to_dict(one) == stored


def test_a_scenario_keeps_what_it_was_given():
    supply, demand = np.full(5, 6.0), [4.0, 5.0]
    scenario = gridenv.RandomScenario(homes=2, steps=5, supply=Outages(supply, 0), demand=demand)
    supply[:] = 1
    demand[0] = 1
    for one in (scenario, gridenv.load_scenario(to_dict(scenario))):
        assert one.draw().supply.tolist() == [6] * 5
        assert one.draw().demand.tolist() == [4, 5]


@pytest.mark.parametrize("scenario", ["paper-small", NOISY])
@pytest.mark.parametrize("view", VIEWS)
def test_editing_what_an_env_returns_changes_nothing(view, scenario):
    env, reference = build(view, scenario), build(view, scenario)
    reset(reference, 3)
    scribble(reset(env, 3))
    for _ in range(12):
        result, expected = step(env), step(reference)
        assert all(map(np.array_equal, leaves(result), leaves(expected)))
        scribble(result)
        if view in ("vector", "sb3"):
            scribble(env.get_attr("last_response"))
        elif view == "parallel":
            scribble(env.state())
        else:
            single, problem = env.unwrapped, env.unwrapped.problem
            scribble([single.last_response, single.preview([0, 0]), single.prices_for([0, 0])])
            scribble([problem.supply, problem.demand, problem.utility.parameters()])
            scribble([single.action_space.low, single.observation_space.high])
        if view == "wrapped":
            scribble([env.env.tariffs, env.env.action(5)])


def test_a_partial_reset_returns_the_true_observations_of_the_other_envs():
    envs = build("vector")
    for move in (lambda: envs.reset(seed=0), lambda: step(envs)):
        observations = move()[0]
        expected = observations[1:].copy()
        scribble(observations)
        mask = np.array([True, False, False])
        assert np.array_equal(envs.reset(options={"reset_mask": mask})[0][1:], expected)


def test_the_last_response_keeps_nothing_of_the_previous_episode():
    env = make().unwrapped
    env.reset()
    env.step([0, 0.5])
    assert env.last_response["storage"].all()
    env.reset()
    assert not np.any(list(env.last_response.values()))


def test_a_situation_holds_the_rest_of_the_horizon_whatever_its_user_edits():
    roofs = np.array([[0.0, 0.1, 0.2], [0.3, 0.4, 0.5]])
    weights = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
    problem = gridenv.Problem(
        [9, 9, 9],
        [4, 6],
        [1, 2],
        rooftop_solar=roofs,
        charge_efficiency=0.9,
        utility=gridenv.LogUtility(weights),
    )
    seen = []

    def households(situation):
        scribble([situation.prices, situation.charge, situation.budget, list(situation.tables)])
        seen.append(situation.problem)
        return [1, 2], [0.5, 0.25]

    env = make(problem, households=households)
    result = episode(env, lambda *_: env.unwrapped.action_for([0.5, 0.75]))
    assert result.consumption == pytest.approx(np.array([[1] * 3, [2] * 3]))
    assert [one.n_steps for one in seen] == [3, 2, 1]
    expected = gridenv.Problem(
        [0, 0],
        [3, 4],
        [1, 2],
        spot_price=[0.5, 0.75],
        initial_charge=[0.5, 0.25],
        rooftop_solar=roofs[:, 1:],
        charge_efficiency=0.9,
    )
    for field in dataclasses.fields(expected):
        got, wanted = getattr(seen[1], field.name), getattr(expected, field.name)
        if wanted is None:
            assert got is None
        elif field.name != "utility":
            assert got == pytest.approx(wanted, rel=1e-5)
    assert seen[1].utility.weight == pytest.approx(weights[:, 1:])
