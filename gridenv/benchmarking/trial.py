"""Scores what a user's `train` returned, on a task's test episodes."""

from collections.abc import Mapping
from typing import Any

from gridenv.adapters.configs import ScoringOptions
from gridenv.adapters.players import Player, as_players
from gridenv.benchmarking.env_maker import OF_POLICY
from gridenv.benchmarking.suite import SuiteTask
from gridenv.errors import InputError
from gridenv.evaluation.promises import outlook_scores
from gridenv.evaluation.records import record_policy
from gridenv.evaluation.season import play_seasons
from gridenv.loading import load_scenario
from gridenv.model.checks import choice

FORMAT = 1  # of a trial's scores.json
OUTPUT_FILE = "output.txt"  # what `train` printed


def request_of(task: SuiteTask, **options: Any) -> ScoringOptions:
    test = {"split": "test", "days": task.days}
    return ScoringOptions.of(load_scenario(task.scenario), test | options)


def score_on_test(task: SuiteTask, trained: Any, made_with: list[dict[str, Any]]) -> dict[str, Any]:
    """`trained` is a policy, or a policy and a dict of `evaluate`'s keywords on how to play it.

    `made_with` lists the different options of the envs that it was trained on.
    """
    options: dict[str, Any] = {}
    if isinstance(trained, tuple) and len(trained) == 2 and isinstance(trained[1], Mapping):
        trained, options = trained[0], dict(trained[1])
    if trained is None:
        raise InputError("train returned None. Return the policy: a model, or a function.")
    for name in options:
        choice("keyword beside the policy", name, ["wrappers", "batched", *OF_POLICY])
    wrappers, batched = options.pop("wrappers", None), options.pop("batched", False)
    if len(made_with) == 1:
        options = made_with[0] | options
    elif made_with and callable(trained) and not (options or hasattr(trained, "config")):
        raise InputError(
            f"train made envs with the options {made_with}, so it is unclear which its function "
            'is for. Say it beside the function, as in: return policy, {"lookahead": 1}'
        )
    request = request_of(task, **options)
    (player,) = as_players({"policy": trained}, request, wrappers, batched).values()
    return played_on_test(task, player, request)


def played_on_test(task: SuiteTask, player: Player, request: ScoringOptions) -> dict[str, Any]:
    """The episodes are those of `evaluate`, and so are the returns."""
    scenario, shared, _ = request
    if task.days:
        returns = play_seasons(player, scenario, shared, task.episodes).rewards.sum(axis=1).tolist()
        skill = None
    else:
        records, _ = record_policy(player, scenario, task.episodes, shared)
        returns = [record.total for record in records]
        skill = outlook_scores([record.promises for record in records])["outlook_skill"]
    return {"returns": returns, "outlook_skill": skill, "knows": player.knows}
