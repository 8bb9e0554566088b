import json
from pathlib import Path

import pytest

from gridenv.errors import InputError
from gridenv.scenarios import builtin
from gridenv.sweeps.plan import read_sweep
from tests.scenarios.series_files import readings, write_csv

SMALL = 'scenarios = ["paper-small"]\n'


def plan(folder, text):
    (folder / "sweep.toml").write_text(text)
    return read_sweep(folder / "sweep.toml")


def folders(file):
    return {task.folder for task in read_sweep(file)}


def test_grids_inherit_multiply_and_share_their_baselines(tmp_path):
    text = """
    seeds = [3, 4]
    baselines = ["flat"]
    [[grid]]
    scenarios = ["paper-small", "sys2"]
    algorithms = ["ppo", "td3"]
    [[grid]]
    scenarios = ["paper-small"]
    seeds = [4]
    baselines = ["mpc"]
    settings.default = {}
    settings.myopic = { households = "myopic" }
    """
    tasks = plan(tmp_path, text)
    asked = [(json.loads(t.scenario)["built_in"], json.loads(t.request)) for t in tasks]
    runs = [(name, r["row"], r["settings"]["seed"]) for name, r in asked if "row" in r]
    grid = [(n, a, s) for n in ("paper-small", "sys2") for a in ("ppo", "td3") for s in (3, 4)]
    assert runs == [*grid, ("paper-small", "ppo-myopic", 4)]
    assert [(n, r["households"], r["baselines"]) for n, r in asked if "row" not in r] == [
        ("paper-small", "reactive", ["flat", "mpc"]),
        ("sys2", "reactive", ["flat"]),
        ("paper-small", "myopic", ["mpc"]),
    ]


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ("steps = 2000", "steps = 2001", 1),
        ("episodes = 3", "episodes = 2", 0),
        ('"clearing"', '"flat"', 2),
        ("[0, 1]", "[5, 1, 0]", 3),
    ],
)
def test_an_edit_renames_only_the_tasks_it_changes(sweep_file, old, new, kept):
    before = folders(sweep_file)
    sweep_file.write_text(sweep_file.read_text().replace(old, new))
    assert len(before & folders(sweep_file)) == kept


def test_folders_keep_the_names_that_stored_sweeps_have(tmp_path, monkeypatch):
    monkeypatch.setattr("gridenv.sweeps.plan.__version__", "9.9")
    tasks = plan(tmp_path, SMALL + 'baselines = ["flat"]\nsettings.a.steps = 5')
    assert [task.folder for task in tasks] == [
        "paper-small-53c9d0ce19/baselines-reactive-1643d05c5d",
        "paper-small-53c9d0ce19/ppo-a-seed0-0cde7efa2a",
    ]
    assert json.loads(tasks[1].request) == {
        "format": 1,
        "gridenv": "9.9",
        "row": "ppo-a",
        "settings": {"steps": 5, "algorithm": "ppo", "seed": 0},
        "episodes": None,
    }


def test_a_setting_that_an_algorithm_ignores_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="twins has no effect on sac"):
        plan(tmp_path, SMALL + 'algorithms = ["ppo", "sac"]\nsettings.a.twins = 2')


def test_more_episodes_than_a_split_holds_are_warned_of(tmp_path, recwarn):
    plan(tmp_path, 'scenarios = ["paper-small", "paper-small-noisy"]\nepisodes = 7')
    (warning,) = recwarn
    assert "episodes is 7, but this sweep scores paper-small on 1" in str(warning.message)


def test_changed_data_makes_new_tasks(sweep_file):
    before, values = folders(sweep_file), readings(16)
    values[0, 0, 0] += 1
    write_csv(sweep_file.with_name("data.csv"), values)
    assert not before & folders(sweep_file)


def test_a_redefined_built_in_scenario_makes_new_tasks(tmp_path, monkeypatch):
    (before,) = plan(tmp_path, SMALL + "baselines = []")
    redefined = builtin.BUILDERS["paper-large"]()
    redefined.name = "paper-small"
    for module in ("gridenv.loading", "gridenv.scenarios.builtin"):
        monkeypatch.setattr(f"{module}.built_in", lambda name: redefined)
    (after,) = plan(tmp_path, SMALL + "baselines = []")
    assert after.scenario == before.scenario
    assert after.folder != before.folder


def test_names_cannot_leave_the_folder_or_collide(sweep_file):
    sweep_file.write_text(sweep_file.read_text() + '[settings."/../.."]\n[settings."\\\\.."]')
    found = folders(sweep_file)
    assert len(found) == 7
    assert all(len(Path(one).parts) == 2 and not {*one} & {*".<\\"} for one in found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "scenarios is missing"),
        ("scenarios = [", "not TOML"),
        ("format = 2\nnovelty = 1", "format 2.*Upgrade"),
        ('scenarios = ["paper-smal"]', "Did you mean 'paper-small'"),
        ('scenarios = ["gone.toml"]', "gone.toml: The file does not exist"),
        ('scenarios = "paper-small"', "Give a list"),
        (SMALL + "seed = [1]", "Did you mean 'seeds'"),
        (SMALL + "seeds = 5", r"seeds is 5.*\[0, 1, 2\]"),
        (SMALL + "seeds = [-1]", "seed is -1"),
        (SMALL + 'algorithms = ["dqn"]', "Unknown algorithm 'dqn'"),
        (SMALL + 'baselines = ["mcp"]', "Unknown baseline 'mcp'"),
        (SMALL + "baselines = true", "baselines is True"),
        (SMALL + "episodes = 0", "episodes is 0"),
        (SMALL + "[settings]\nsteps = 5", "Give each set of settings a name"),
        (SMALL + "[settings.a]\nstep = 5", "settings.a: .*Did you mean 'steps'"),
        (SMALL + "[settings.a]\nseed = 5", "Write seeds = "),
        (SMALL + "[grid]\nseeds = [1]", r"\[\[grid\]\]"),
        (SMALL + "[[grid]]\n[[grid]]\nalgorithm = 1", "grid 2: .*Did you mean 'algorithms'"),
        (SMALL + f"seeds = {list(range(10_001))}", "10,001 runs, past the limit of 10,000"),
    ],
    ids=lambda text: text[-24:],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(InputError, match=f"sweep.toml: .*{message}"):
        plan(tmp_path, text)
