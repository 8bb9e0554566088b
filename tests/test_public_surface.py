"""Every released name. A name may be added here, and none may go."""

import dataclasses
import importlib
import inspect
import itertools
import re
import tomllib
from pathlib import Path

import gymnasium as gym
import pytest

import gridenv
from gridenv.cli import build_parser
from gridenv.envs.parallel import parallel_env
from gridenv.rl.settings import Settings
from tests.playing import make
from tests.streets import fixed_street

TOP_LEVEL = """GridenvError InputError SolverError Problem LogUtility QuadraticUtility
    IsoelasticUtility RandomScenario solve solve_many solve_control greedy get_chi get_chi_sets
    evaluate train load_agent load_scenario read_series read_table processes propositions
    ElectricVehicle HeatPump Feeder devices benchmark load_tariff who_pays"""
PROBLEM_KEYWORDS = """spot_price unit_cost storage_cost utility quadratic_cost max_use
    initial_charge charge_efficiency discharge_efficiency max_charge max_discharge rooftop_solar
    max_export export_price step_hours devices feeders"""
PLAY_KEYWORDS = """episodes split households shortage_penalty lookahead observation progress zonal
    guided days wrappers batched"""
ENV_KEYWORDS = "households lookahead shortage_penalty observation split zonal guided shaped"
SETTINGS = """algorithm seed steps households lookahead observation envs width depth batch_size
    updates learning_rate discount first_noise last_noise rollout gae_lambda twins equalise zonal
    day_ahead guided mixed_with harder honesty checks"""

# Arguments in their order, then after * those that are passed by name alone.
SIGNATURES = {
    "gridenv:Problem": f"supply demand battery * {PROBLEM_KEYWORDS}",
    "gridenv:evaluate": f"scenario policies * baselines day_ahead {PLAY_KEYWORDS}",
    "gridenv.datasets:export_minari": f"scenario dataset_id policy * seed {PLAY_KEYWORDS}",
    "gridenv:benchmark": "train out * name suite quick workers scheduler",
    "gridenv:load_tariff": "source",
    "gridenv:who_pays": "scenario policy * flat_price episodes split wrappers batched days",
    "gridenv.benchmarking.env_maker:EnvMaker.__call__": "self num_envs * sb3",
    "gridenv.envs.objectives:MultiObjective": "env",
    "gridenv.envs.objectives:OverloadCost": "env",
    "gridenv.envs.objectives:SafetyGymnasium": "env",
    "gridenv:LogUtility": "weight scale",
    "gridenv:QuadraticUtility": "peak slope",
    "gridenv:QuadraticUtility.calibrated": "load price elasticity",
    "gridenv:IsoelasticUtility": "peak scale elasticity",
    "gridenv:IsoelasticUtility.calibrated": "load price elasticity",
    "gridenv:RandomScenario": (
        "* homes steps name steps_per_day shortage_penalty profile taste sunshine step_hours "
        "start_hour devices feeders"
    ),
    "gridenv:ElectricVehicle": (
        "home arrival departure energy max_power efficiency wear shortfall_price "
        "max_discharge_power reserve timer"
    ),
    "gridenv:HeatPump": (
        "home outdoor cop resistance capacitance max_power setpoint initial gains discomfort wear "
        "final_price"
    ),
    "gridenv:FixedUse": "home power worth",
    "gridenv:Feeder": "homes max_power max_reverse_power overload_price",
    "gridenv.devices:Device.store": "self step_hours",
    "gridenv.devices:Device.report": "self path step_hours",
    "gridenv.devices:Device.check": "self steps",
    "gridenv.devices:Store": (
        "max_draw * max_give keep gain drain drift low high weight target wear initial start stop "
        "due shortfall_price final_price"
    ),
    "gridenv.devices:StorePath": "level draw give",
    "gridenv.devices:parameter": "domain default * axis",
    "gridenv:solve": "problem method * tolerance max_iterations",
    "gridenv:solve_many": "problems",
    "gridenv:solve_control": "problem",
    "gridenv:greedy": "problem",
    "gridenv:get_chi": "problem",
    "gridenv:get_chi_sets": "problem",
    "gridenv:train": "scenario out * progress tensorboard resume",
    "gridenv:load_agent": "path",
    "gridenv:load_scenario": "scenario",
    "gridenv:read_series": "path column * where timezone",
    "gridenv:read_table": "path columns * by",
    "gridenv:processes.Noisy": "mean variation persistence",
    "gridenv:processes.Solar": "peak clearness variation persistence",
    "gridenv:processes.Wind": "capacity variation persistence",
    "gridenv:processes.Outages": "source rate hours loss",
    "gridenv:processes.SpotPrice": (
        "typical variation persistence spike_rate spike_size negative_rate"
    ),
    "gridenv:processes.PlugIn": "night chance hour variation",
    "gridenv:processes.PlugOut": "night hour variation late",
    "gridenv:processes.ChargeNeeded": "median variation",
    "gridenv:processes.Temperature": "mean variation persistence",
    "gridenv:processes.Cop": "flow",
    "gridenv:processes.Sum": "parts",
    "gridenv:processes.Custom": "function",
    "gridenv:propositions.household_prices": "problem",
    "gridenv:propositions.storage_rule": "problem prices",
    "gridenv:propositions.spot_threshold": "problem",
    "gridenv:propositions.spot_purchase": "problem",
    "gridenv:propositions.purchase_rule": "problem",
    "gridenv:propositions.optimal_totals": "problem",
    "gridenv:propositions.printed_gap_bound": "problem",
    "gridenv:propositions.valid_gap_bound": "problem",
    "gridenv.data:read_series": "path column * where timezone",
    "gridenv.data:read_table": "path columns * by",
    "gridenv.data:survey": "path",
    "gridenv.data:to_steps": "data step unit",
    "gridenv.data:align": "data step",
    "gridenv.data:parse_unit": "text",
    "gridenv.envs.single:PricingEnv": f"scenario render_mode * utility {ENV_KEYWORDS}",
    "gridenv.envs.day_ahead:DayAheadEnv": (
        "scenario render_mode * households shortage_penalty observation split zonal"
    ),
    "gridenv.envs.season:SeasonEnv": (
        "scenario render_mode * days households shortage_penalty split"
    ),
    "gridenv.envs.vector:PricingVectorEnv": (
        "num_envs scenario autoreset_mode render_mode * consecutive_seeds max_episode_steps "
        + ENV_KEYWORDS
    ),
    "gridenv.envs.sb3:PricingVecEnv": (
        f"scenario num_envs * full_info consecutive_seeds {ENV_KEYWORDS}"
    ),
    "gridenv.envs.parallel:parallel_env": (
        "scenario * lookahead shortage_penalty observation split zonal"
    ),
    "gridenv.envs.wrappers:DiscretePrices": "env prices rises",
    "gridenv.envs.wrappers:OwnReward": "env reward",
    "gridenv.envs.single:PricingEnv.action_for": "self prices feeder_prices",
    "gridenv.envs.day_ahead:DayAheadEnv.action_for": "self prices feeder_prices",
    "gridenv.envs.vector:PricingVectorEnv.action_for": "self prices feeder_prices",
    "gridenv.policies.policy:play": "policy batch",
    "gridenv.policies.policy:Policy.act": "self view observations",
    "gridenv.policies.policy:Policy.batch_for": "self scenario size",
    "gridenv.scenarios.process:Process.sample": "self noise length clock",
    "gridenv.scenarios.process:in_domain": "domain",
    "gridenv.scenarios.noise:Noise.normal": "self length persistence",
    "gridenv:RandomScenario.draw": "self seed split",
    "gridenv:RandomScenario.episode_count": "self split",
    "gridenv.scenarios.storage:to_dict": "scenario",
    "gridenv.policies.agent:to_env_action": "outputs observations rise_step",
    "gridenv.oracles.distributed.responses:respond": "homes cells prices",
    "gridenv.oracles.distributed.gradient:greedy_by_gradient": "problem tolerance max_iterations",
}
OTHER_NAMES = [
    "gridenv:__version__",
    "gridenv.data:DoubtWarning",
    "gridenv.data:GapWarning",
    "gridenv.data:ReadOptions",
    "gridenv.data:Survey",
    "gridenv.data:Unit",
    "gridenv:propositions.PurchaseRule",
    "gridenv.cli:build_parser",
    "gridenv.cli:main",
    "gridenv.errors:MissingExtraError",
    "gridenv.policies.catalogue:BASELINES",
    "gridenv.policies.catalogue:suitable_baselines",
    "gridenv.policies.policy:Tuned",
    "gridenv.rl.models:FadingNoise",  # stored TD3 models name it
    "gridenv.scenarios.builtin:BUILDERS",
    "gridenv.scenarios.names:BUILT_IN",
    "gridenv.scenarios.process:Clock.step_hours",
]
# Modules and classes that the manual gives by their path, each with its members.
MEMBERS = {
    "gridenv.devices": "Device ElectricVehicle FixedUse HeatPump Store StorePath parameter",
    "gridenv.devices:Device": "observed store report check",
    "gridenv.oracles.propositions": """PurchaseRule household_prices storage_rule spot_threshold
        spot_purchase purchase_rule optimal_totals printed_gap_bound valid_gap_bound""",
    "gridenv.oracles.solution": "Allocation Solution",
    "gridenv.scenarios.processes": """ChargeNeeded Cop Custom Noisy Outages PlugIn PlugOut Solar
        SpotPrice Sum Temperature Wind""",
    "gridenv.benchmarking.result:BenchmarkResult": "scores to_dict",
    "gridenv.report.who_pays:WhoPays": "by_kind to_dict draw",
    "gridenv.evaluation.results:Evaluation": "to_dict energy_table",
    "gridenv.envs.single:PricingEnv": """reset render problem action_for prices_for
        feeder_prices_for preview last_response""",
    "gridenv.envs.day_ahead:DayAheadEnv": "problem action_for prices_for feeder_prices_for",
    "gridenv.envs.vector:PricingVectorEnv": "problems action_for call get_attr set_attr",
    "gridenv.envs.sb3:PricingVecEnv": "env_method get_attr set_attr set_options",
    "gridenv.envs.wrappers:DiscretePrices": "tariffs",
}
BUILT_IN = {
    "paper-small": "gridenv/PaperSmall-v0",
    "paper-large": "gridenv/PaperLarge-v0",
    "sys-spot": "gridenv/SysSpot-v0",
    "sys2": "gridenv/Sys2-v0",
    "opt-control": "gridenv/OptControl-v0",
    "paper-small-noisy": "gridenv/PaperSmallNoisy-v0",
    "paper-large-noisy": "gridenv/PaperLargeNoisy-v0",
    "solar-day": "gridenv/SolarDay-v0",
    "wind-spot": "gridenv/WindSpot-v0",
    "city-week": "gridenv/CityWeek-v0",
    "ev-street": "gridenv/EvStreet-v0",
    "winter-street": "gridenv/WinterStreet-v0",
    "solar-street": "gridenv/SolarStreet-v0",
    "ev-street-week": "gridenv/EvStreetWeek-v0",
    "simbench-street": "gridenv/SimbenchStreet-v0",
    "simbench-street-v1": "gridenv/SimbenchStreet-v1",
}
OBSERVATION = """time
    supply_now supply_next supply_2_to_4 supply_5_to_12 supply_rest
    market_price_now market_price_next market_price_2_to_4 market_price_5_to_12 market_price_rest
    demand_now demand_next demand_2_to_4 demand_5_to_12 demand_rest
    charge charge_in_reach battery budget budget_per_step paced_to_half paced_to_one paced_to_two
    last_load last_curtailed last_price last_rise
    clock_0 clock_1 clock_2 clock_3 clock_4 clock_5 clock_6 clock_7 clock_8 clock_9 clock_10
    clock_11 clock_12 clock_13 clock_14 clock_15 clock_16 clock_17 clock_18 clock_19 clock_20
    clock_21 clock_22 clock_23"""
STREET_OBSERVATION = """ev_plugged_in ev_missing ev_missing_per_step ev_urgent ev_max_draw
    ev_max_give heat_pump_needed heat_pump_upkeep heat_pump_max_draw exportable feeder_0_limit
    feeder_0_last_flow feeder_0_last_requested feeder_0_demand_now feeder_0_devices_per_step
    feeder_0_devices_max_draw home_0_devices_per_step home_0_devices_max_draw"""
INFO = "welfare price load curtailed revenue cost supply"
ENV_OPTIONS = {
    "scenario": "paper-small",
    "households": "myopic",
    "lookahead": 2,
    "observation": "households",
    "shortage_penalty": 0.2,
    "split": "test",
}
POLICIES = """causal greedy-paced value-search
    optimal greedy oracle-prices control mpc mpc-sampled clearing online-gradient
    pass-through time-of-use flat random"""
SCORES = """return gap gap_iqm absolute_gap gap_closed curtailed return_ci gap_ci gap_iqm_ci
    absolute_gap_ci gap_closed_ci curtailed_ci bills revenue cost peak_load load_factor ramping
    unused_supply price_volatility surplus_gini knows returns curtailments samples margin
    at_a_loss outlook_error outlook_correlation"""
STREET_POLICIES = "spot network-charge uncontrolled"
STREET_SCORES = """loss_closed loss_closed_ci causal_gap causal_gap_ci absolute_causal_gap
    absolute_causal_gap_ci energy_due energy_missing degree_hours peak_loading peak_requested"""
TRAINING_FLAGS = """--out=a --seed=1 --algorithm=ppo --steps=1 --households=myopic --set=width=8
    --day-ahead --guided --resume"""
SCORING_FLAGS = "--episodes=1 --baselines=flat --energy"
COMMANDS = {
    "train s": f"{TRAINING_FLAGS} --tensorboard",
    "run s": f"{TRAINING_FLAGS} --tensorboard {SCORING_FLAGS}",
    "evaluate s": f"--scenario=s --split=test --households=myopic --day-ahead {SCORING_FLAGS}",
    "evaluate t": "--tariff=a",
    "who-pays s": "--policy=a --flat-price=1 --episodes=1 --chart=a --split=test --days=2",
    "benchmark a.py:train": "--quick --out=a --name=a --suite=a --workers=1 --scheduler=a",
    "solve s": "--seed=1 --split=test --method=gradient",
    "sweep file": "--out=a --workers=1 --scheduler=a",
    "report a b": "--out=a --csv=a",
    "scenarios": "",
    "compile s t": "",
    "init a b": """--out=a --timezone=UTC --price=a --supply=a --load=a --unit=a=kWh --where=a=b
        --option=dayfirst=true""",
    "check s": "--plot=a",
    "export s id": "--policy=flat --episodes=1 --seed=1 --split=test --households=myopic",
}


def find(path):
    module, _, attributes = path.partition(":")
    found = importlib.import_module(module)
    for attribute in filter(None, attributes.split(".")):
        found = getattr(found, attribute)
    return found


def lacking(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)]


def test_top_level_names():
    assert set(TOP_LEVEL.split()) <= set(gridenv.__all__)
    assert lacking(gridenv, TOP_LEVEL) == []
    assert issubclass(gridenv.InputError, gridenv.GridenvError)
    assert issubclass(gridenv.InputError, ValueError)
    assert issubclass(gridenv.SolverError, gridenv.GridenvError)
    assert issubclass(gridenv.SolverError, RuntimeError)


@pytest.mark.parametrize("path", OTHER_NAMES)
def test_other_names(path):
    assert find(path)


@pytest.mark.parametrize("path", MEMBERS)
def test_members(path):
    assert lacking(find(path), MEMBERS[path]) == []


def test_a_parameters_domains_and_axes_and_a_devices_features():
    domains = ("any", "non-negative", "positive", "limit", "fraction", "efficiency", "index")
    for domain, axis in itertools.product(domains, ("entry", "cell", "step")):
        assert gridenv.devices.parameter(domain, 1, axis=axis).default == 1
    features = "present needed needed_per_step urgent upkeep max_draw max_give"
    observed = {name: name for name in features.split()}
    assert type("Own", (gridenv.devices.Device,), {"observed": observed}).observed == observed
    assert (gridenv.ElectricVehicle.kind, gridenv.HeatPump.kind) == ("ev", "heat_pump")


def test_a_baseline_of_ones_own():
    class Own(find("gridenv.policies.policy:Policy")):
        knows = "the present"

        def act(self, view, observations):
            assert lacking(view.calibration, "energy homes") == []
            return view.actions_for(
                view.calibration.prices.reference / view.present().supply[:, None]
            )

    policy, scenario = Own(), gridenv.load_scenario("paper-small")
    played = find("gridenv.policies.policy:play")(policy, policy.batch_for(scenario, 2))
    assert played.rewards.shape == (2, 5)


@pytest.mark.parametrize("path", SIGNATURES)
def test_arguments(path):
    in_order, _, by_name = (part.split() for part in SIGNATURES[path].partition("*"))
    signature = inspect.signature(find(path))
    assert list(signature.parameters)[: len(in_order)] == in_order
    assert set(by_name) <= set(signature.parameters)
    signature.bind(*in_order, **dict.fromkeys(by_name))  # raises if a new argument is required


def test_training_settings():
    assert set(SETTINGS.split()) <= set(inspect.signature(Settings).parameters)


def test_reading_options():
    released = """where timezone sheet time dayfirst decimal encoding stamps step_minutes year
        date unit fill yearfirst start missing cumulative"""
    assert set(released.split()) <= set(find("gridenv.data:ReadOptions").__annotations__)


def test_problems_scenarios_and_solutions():
    scenario = gridenv.load_scenario("paper-small")
    problem = scenario.draw(seed=0, split="test")
    allocation = "welfare prices consumption storage purchase load devices feeder_prices"
    solution = f"{allocation} upper_bound household_prices budget_prices iterations gap status"
    assert lacking(scenario, "name n_homes n_steps splits episode_count") == []
    assert lacking(problem, f"supply demand battery n_homes n_steps {PROBLEM_KEYWORDS}") == []
    assert dataclasses.replace(problem, battery=1).battery[0] == 1
    assert lacking(gridenv.greedy(problem), allocation) == []
    assert lacking(gridenv.solve(problem), solution) == []
    by_gradient = gridenv.solve(problem, method="gradient")
    assert lacking(by_gradient, solution) == []
    assert lacking(by_gradient.history, "welfare upper_bound residual messages") == []
    with pytest.raises(gridenv.SolverError) as stopped:
        gridenv.solve(problem, method="newton", max_iterations=1)
    assert lacking(stopped.value.solution, solution) == []
    control = gridenv.solve_control(gridenv.load_scenario("opt-control").draw())
    assert lacking(control, f"{allocation} case steady_level") == []


@pytest.mark.parametrize(("name", "env_id"), [*BUILT_IN.items(), (None, "gridenv/Pricing-v0")])
def test_env_ids(name, env_id):
    spec = gym.spec(env_id)
    assert spec.kwargs.get("scenario") == name
    # Stored env specs hold these paths.
    assert spec.entry_point == "gridenv.envs.single:PricingEnv"
    assert spec.vector_entry_point == "gridenv.envs.vector:PricingVectorEnv"


def test_the_guided_and_day_ahead_ids():
    guided, day_ahead = gym.spec("gridenv/Guided-v0"), gym.spec("gridenv/DayAhead-v0")
    assert guided.kwargs == {"guided": True, "shaped": True, "lookahead": 2}
    assert guided.entry_point == "gridenv.envs.single:PricingEnv"
    assert guided.vector_entry_point == "gridenv.envs.vector:PricingVectorEnv"
    assert day_ahead.entry_point == "gridenv.envs.day_ahead:DayAheadEnv"
    assert gym.make(guided).unwrapped.observation_names[-1] == "held_price"


def test_a_streets_observation_entries():
    names = make(fixed_street(), observation="households").unwrapped.observation_names
    assert set(STREET_OBSERVATION.split()) <= set(names)
    of_a_home = parallel_env(fixed_street(), zonal=True).observation_names["home_0"]
    assert {"homes_turn", "devices_per_step", "devices_max_draw", "on_feeder_0"} <= set(of_a_home)


def test_observation_entries_in_order():
    summary = tuple(OBSERVATION.split())
    problem = gridenv.Problem([1, 2], [1, 2])
    by_home = """home_0_charge home_1_charge home_0_budget_per_step home_1_budget_per_step
        home_0_demand_now home_1_demand_now"""
    assert len(summary) == 52
    assert make(problem).unwrapped.observation_names == summary
    names = make(problem, observation="households").unwrapped.observation_names
    assert names == (*summary, *by_home.split())


def test_the_env():
    env = make(render_mode="ansi", utility=None, **ENV_OPTIONS)
    env.reset(seed=0)
    action = env.unwrapped.action_for(prices=[0.5])
    response = {"consumption", "storage", "purchase"}
    assert {"reward", *INFO.split(), *response} <= env.unwrapped.preview(action=action).keys()
    assert set(INFO.split()) <= env.step(action)[4].keys()
    assert response <= env.unwrapped.last_response.keys()
    assert (
        lacking(env.unwrapped, "prices_for feeder_prices_for problem observation_names certified")
        == []
    )
    assert {"rgb_array", "human", "ansi"} <= set(env.metadata["render_modes"])


@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
def test_the_batched_env(mode):
    envs = gym.make_vec("gridenv/Pricing-v0", num_envs=2, autoreset_mode=mode, **ENV_OPTIONS)
    envs.reset(seed=0)
    assert set(INFO.split()) <= envs.step(envs.action_space.sample())[4].keys()


def test_the_parallel_env():
    env = parallel_env(gridenv.Problem([1, 2], [1, 2]))
    _, infos = env.reset(seed=0)
    assert env.agents == ["provider", "home_0", "home_1"]
    assert infos["provider"]["acts_next"]
    env.step({"provider": env.action_for(prices=[0.5])})
    assert lacking(env.situation, "step prices home_prices charge budget problem") == []
    infos = env.step(env.home_actions_for(consumption=1, storage=0))[4]
    assert set(INFO.split()) <= infos["provider"].keys()
    assert {"consumption", "storage", "purchase", "bill"} <= infos["home_0"].keys()
    assert lacking(env, "problem observation_names state state_space state_names") == []


def test_policies_and_scores():
    names = POLICIES.split()
    scores = gridenv.evaluate("opt-control", baselines=names)
    assert scores.policies.keys() == set(names)
    for score in scores.policies.values():
        assert set(SCORES.split()) <= score.keys()
    assert lacking(scores, "greedy_bounds decision_seconds no_causal_bound") == []


def test_a_streets_policies_and_scores():
    scores = gridenv.evaluate("winter-street", baselines=STREET_POLICIES.split(), episodes=2)
    for name in STREET_POLICIES.split():
        assert {*SCORES.split(), *STREET_SCORES.split()} <= scores.policies[name].keys()
    assert "return" in scores.causal_bound
    assert "exported" in gridenv.evaluate(fixed_street(), baselines=[]).policies["optimal"]


def test_runs_and_agents():
    folder = Path(__file__).parent / "stored" / "run-format-1"
    agent = gridenv.load_agent(folder)
    assert agent([0.0] * 52).shape == (1 + agent.lookahead,)
    assert find("gridenv.rl.runs:Run").load(folder).folder == folder


@pytest.mark.parametrize("command", COMMANDS)
def test_flags(command, capsys):
    flags = [*COMMANDS[command].split(), "--json"]
    assert build_parser().parse_args([*command.split(), *flags]).json
    # Parsing alone would take a flag for the start of a longer one.
    with pytest.raises(SystemExit):
        build_parser().parse_args([*command.split(), "--help"])
    listed = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    assert {flag.partition("=")[0] for flag in flags} <= listed


def test_the_version_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        build_parser().parse_args(["--version"])
    assert gridenv.__version__ in capsys.readouterr().out


def test_extras():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    extras = {"train", "cluster", "multiagent", "datasets", "video", "tensorboard", "zoo", "test"}
    extras |= {"parquet", "simbench", "validation", "docs"}
    assert extras <= project["project"]["optional-dependencies"].keys()
