"""`evaluate`: every policy on the same episodes, with the plain reward."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gridenv.adapters.configs import ScoringOptions
from gridenv.adapters.players import as_players
from gridenv.arrays import Floats
from gridenv.causal.catalogue import causal_bounds
from gridenv.envs.options import lists_options
from gridenv.envs.street_course import street_of
from gridenv.errors import InputError, warn_of
from gridenv.evaluation.direct import DIRECT, suitable_direct
from gridenv.evaluation.promises import margin_scores, outlook_scores
from gridenv.evaluation.records import SAMPLES, Record, record_direct, record_oracle, record_policy
from gridenv.evaluation.results import Evaluation
from gridenv.evaluation.season import evaluate_seasons
from gridenv.evaluation.statistics import against_references, bound_summary, tail_scores
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.model.checks import choice, whole
from gridenv.oracles.burning import burning_note
from gridenv.oracles.exact import solve_exactly
from gridenv.oracles.greedy import greedy_on
from gridenv.oracles.propositions import printed_gap_bound, valid_gap_bound
from gridenv.policies.catalogue import BASELINES, baseline, suitable_baselines
from gridenv.policies.season import catalogue as season_baselines
from gridenv.progress import late_count
from gridenv.scenarios.branches import why_no_branches
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.synthetic import RandomScenario
from gridenv.simulation.config import EnvConfig

REFERENCES = {
    "optimal": (solve_exactly, "the whole episode; allocates directly"),
    "greedy": (greedy_on, "the present; allocates directly"),
}
MAX_EPISODES = 10_000
# Release 0.1.0 took these names. It left any other free for a user's policy.
_FIRST_BASELINES = {
    *("oracle-prices", "control", "mpc", "mpc-sampled", "clearing", "online-gradient"),
    *("pass-through", "time-of-use", "flat", "random"),
}
_USUAL_EPISODES, _USUAL_CELLS = 200, 700_000
_USUAL_SEASONS, _USUAL_SEASON_CELLS = 100, 6_000_000


@lists_options("a score")
def evaluate(
    scenario: ScenarioLike,
    policies: Any = None,
    *,
    baselines: Iterable[str] | None = None,
    episodes: int | None = None,
    split: str = "test",
    wrappers: Any = None,
    batched: bool = False,
    progress: bool = False,
    **options: Any,
) -> Evaluation:
    """Play policies and baselines on the same episodes, and compare each with the optimum.

    Print the result for a table, or read each policy's scores from its `policies`.

    Args:
        scenario: A built-in name, a scenario file's path, a `Problem` or a scenario.
        policies: A function of the observation, a torch module, an SB3 model, an `Agent`, a
            tariff or its file, or the folder of a run or of RL Zoo. It is named "agent" in the
            result. Or a dict of them by name.
        baselines: The names of the built-in policies to score too, or `[]` for none. By default all
            that suit the scenario. The optimum and greedy are always scored.
        split: Which set of episodes to play: "test", "validation", "train" or "stress".
        episodes: How many of them to play. By default 200, or all that the data holds,
            and fewer for very large scenarios.
        lookahead, observation, zonal: The options of the env that a function was made for. They are
            1, "summary" and False by default. Models carry their own.
        guided: Likewise, for functions of gridenv/Guided-v0, whose lookahead is 2 by default.
        day_ahead: Score policies of gridenv/DayAhead-v0, beside baselines that are held to a day's
            prices too.
        days: Score seasons of so many days, as gridenv/Season-v0 plays them, beside a season's
            baselines. A family of streets has 28 by default. An episode is then a season.
        wrappers: What the policies were trained behind: the wrapped env itself, or a function that
            wraps an env; or a dict of those by policy name. By default a model plays behind the
            wrappers of the env that it holds.
        batched: Call functions with a row of observations for each of many episodes.
    """
    found = load_scenario(scenario)
    request = ScoringOptions.of(found, {"split": split, **options})
    shared = request.shared
    count = checked_episode_count(found, split, episodes, shared.days)
    names = baseline_names(found, baselines, shared.day_ahead, shared.days)
    if not isinstance(policies, Mapping):
        policies = {} if policies is None else {"agent": policies}
    if baselines is None:
        names = _without_taken(names, policies)
    if taken := policies.keys() & {*REFERENCES, *names}:
        raise InputError(f"The policy name {min(taken)!r} is taken by a baseline. Choose another.")
    own = as_players(policies, request, wrappers, batched)
    if shared.days:
        return evaluate_seasons(found, shared, own, names, count, progress)

    records = {
        name: record_oracle(oracle, found, split, count) for name, (oracle, _) in REFERENCES.items()
    }
    if any(burnt := [record.burnt for record in records["optimal"]]):
        warn_of([burning_note(burnt)])
    knows, seconds = {name: known for name, (_, known) in REFERENCES.items()}, {}
    # On a first run, the kernels of the direct baselines are the last to be compiled.
    scored = sorted([*own, *names], key=lambda name: name in (*DIRECT, "value-search"))
    for number in late_count(len(scored), "scoring") if progress else range(len(scored)):
        name = scored[number]
        if name in DIRECT and name not in own:
            records[name], knows[name] = record_direct(name, found, split, count), DIRECT[name]
            continue
        policy = own[name] if name in own else baseline(name, found, shared)
        records[name], seconds[name] = record_policy(policy, found, count, shared)
        knows[name] = policy.knows

    references = {
        name: _totals(records[name])
        for name in records.keys() & {*REFERENCES, "uncontrolled"} - own.keys()
    }
    listed = [*REFERENCES, *own, *names]
    optimal, greedy = (references[name] for name in REFERENCES)
    no_bound = None if found.deterministic else why_no_branches(found)
    if isinstance(found, RandomScenario) and not no_bound:
        references["bound"] = causal_bounds(found, split, optimal)
    return Evaluation(
        scenario=found.name,
        split=split,
        households=_households_label(shared),
        episodes=count,
        policies={name: _score(records[name], references, knows[name]) for name in listed},
        decision_seconds=seconds,
        greedy_bounds=_greedy_bounds(found, float(optimal[0] - greedy[0])),
        sample_supply=[found.draw(k, split).supply.tolist() for k in range(min(count, SAMPLES))],
        street=street_of(found) if found.calibration.is_street else None,
        causal_bound=bound_summary(references) if "bound" in references else None,
        no_causal_bound=no_bound,
    )


def _without_taken(names: list[str], policies: Mapping[Any, Any]) -> list[str]:
    """A user's policy keeps a name that an earlier release left free."""
    for name in policies.keys() & names & {*DIRECT, *BASELINES} - _FIRST_BASELINES:
        warnings.warn(f"The baseline {name!r} is left out: a policy has its name.", stacklevel=3)
        names.remove(name)
    return names


def _households_label(config: EnvConfig) -> str:
    """Scores compare only under one label."""
    kind = config.households if isinstance(config.households, str) else "custom"
    return f"day-ahead {kind}" if config.day_ahead else kind


def episode_count(
    scenario: Scenario, split: str, asked: int | None = None, days: int | None = None
) -> int:
    """How many episodes to play, or seasons of `days`. None is counted twice."""
    held = scenario.season_count(split, days) if days else scenario.episode_count(split)
    if asked is None:
        cells = scenario.n_homes * scenario.n_steps * (2 if scenario.equipment.slots else 1)
        affordable = max(_USUAL_CELLS // cells, 4)
        if days:
            affordable = min(max(_USUAL_SEASON_CELLS // (cells * days), 4), _USUAL_SEASONS)
        return min(held or _USUAL_EPISODES, affordable)
    if whole("episodes", asked, 1) > MAX_EPISODES:
        raise InputError(
            f"episodes is {asked:,}, past the limit of {MAX_EPISODES:,}. Ask for fewer."
        )
    return min(asked, held or asked)


def checked_episode_count(
    scenario: Scenario, split: str, asked: int | None, days: int | None
) -> int:
    """`episode_count`, with a warning if that is fewer than were asked for."""
    count = episode_count(scenario, split, asked, days)
    if asked is not None and count < asked:
        held = f"the {split} split of {scenario.name} holds {count:,}"
        warn_of([f"episodes is {asked:,}, but {held}. Each is scored once."])
    return count


def baseline_names(
    scenario: Scenario,
    names: Iterable[str] | None,
    day_ahead: bool = False,
    days: int | None = None,
) -> list[str]:
    """The baselines to play. Two references are always there, and on a street "uncontrolled"."""
    if days:
        return season_baselines.checked_names(scenario, names)
    if names is None:
        direct = [] if day_ahead else suitable_direct(scenario)
        return direct + suitable_baselines(scenario, day_ahead)
    listed = [names] if isinstance(names, str) else list(names)
    listed += ["uncontrolled"] if scenario.calibration.is_street else []
    checked = (choice("baseline", name, [*REFERENCES, *DIRECT, *BASELINES]) for name in listed)
    return [name for name in dict.fromkeys(checked) if name not in REFERENCES]


def _totals(records: list[Record]) -> Floats:
    return np.array([record.total for record in records])


def _score(records: list[Record], references: Mapping[str, Floats], knows: str) -> dict[str, Any]:
    returns, curtailed = _totals(records), np.array([record.curtailed for record in records])
    metrics = {key: np.array([one.metrics[key] for one in records]) for key in records[0].metrics}
    flags = [one.is_unfamiliar for one in records if one.is_unfamiliar is not None]
    return {
        **against_references(returns[None], references, curtailed[None]),
        **tail_scores(returns, references["optimal"]),
        **{key: values.mean(axis=0).tolist() for key, values in metrics.items()},
        **margin_scores(metrics["revenue"], metrics["cost"]),
        **outlook_scores([record.promises for record in records]),
        "outside_training_range": float(np.mean(flags)) if flags else None,
        "knows": knows,
        "returns": returns.tolist(),
        "curtailments": curtailed.tolist(),
        "samples": [record.sample for record in records[:SAMPLES]],
    }


def _greedy_bounds(scenario: Scenario, gap: float) -> dict[str, float | None] | None:
    problem = scenario.draw()
    if not scenario.deterministic or problem.extensions:
        return None
    try:
        return {
            "gap": gap,
            "printed": printed_gap_bound(problem),
            "valid": valid_gap_bound(problem),
        }
    except InputError:  # the utilities differ
        return {"gap": gap, "printed": None, "valid": None}
