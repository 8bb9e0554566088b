"""`export_minari`: a policy's episodes as a local Minari dataset."""

import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from gridenv import __version__, files
from gridenv.adapters.configs import ScoringOptions
from gridenv.adapters.players import Player, as_players
from gridenv.adapters.recorded_env import RecordedEnv
from gridenv.adapters.wrapped import WrappedPolicy
from gridenv.envs.batch import completed
from gridenv.envs.options import lists_options
from gridenv.errors import InputError, require
from gridenv.evaluation.compare import episode_count
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.model.checks import whole
from gridenv.policies.catalogue import BASELINES, baseline
from gridenv.policies.day_ahead import HeldBaseline
from gridenv.policies.season import catalogue as season_baselines
from gridenv.progress import counted, progress_bar
from gridenv.scenario_files.storing import stored_form
from gridenv.scenarios.names import SEASON_ID

FORMAT = 1
_FORMAT_1_OPTIONS = ("split", "households", "observation")  # stored even at their defaults
_LAST_SEED = 2**63 - 1  # HDF5 stores a seed as an int64


@lists_options("a score")
def export_minari(
    scenario: ScenarioLike,
    dataset_id: str,
    policy: Any = "oracle-prices",
    *,
    episodes: int | None = None,
    seed: int = 0,
    wrappers: Any = None,
    batched: bool = False,
    progress: bool = False,
    **options: Any,
) -> Any:
    """Play episodes, store them whole or not at all, and return the `minari.MinariDataset`.

    The dataset holds its scenario, so `recover_environment()` needs no other file.

    Args:
        dataset_id: Such as "gridenv/solar-day/mpc-v0". It must be new.
        policy: A baseline's name, or one policy as `evaluate` takes it.
        episodes: By default as many as `evaluate` plays. Episode k has the seed `seed + k`.
        lookahead, observation, zonal, guided, day_ahead, days, wrappers, batched: As in `evaluate`.
            The dataset holds the env's observations, actions and rewards, beneath any wrappers.
    """
    minari = require("minari", "datasets")
    for module in ("h5py", "PIL"):
        require(module, "datasets")
    namespace, target = _free_place(minari, dataset_id)
    found = load_scenario(scenario)
    request = ScoringOptions.of(found, options)
    split, households = request.shared.split, request.shared.households
    if callable(households):
        raise InputError(
            f"households is {households!r:.60}. A dataset cannot store Python code, so its env "
            'could not be recovered. Use "reactive", "planning" or "myopic".'
        )
    stored = stored_form(found)
    days = request.shared.days
    usual = episode_count(found, split, days=days)
    count = usual if episodes is None else whole("episodes", episodes, 1)
    if whole("seed", seed, 0) + count > _LAST_SEED:
        raise InputError(f"seed is {seed}, too large for Minari to store. Use one below 2**62.")
    name = getattr(policy, "algorithm", "agent")
    known = season_baselines.BASELINES if days else BASELINES
    if isinstance(policy, str) and (policy in known or not os.path.lexists(policy)):
        if request.shared.day_ahead:
            raise InputError(
                f"The baseline {policy!r} acts step by step even a day ahead, so it gives no day's "
                "action to store. Export an agent or a function, or leave out day_ahead."
            )
        name = policy
        policy = (season_baselines.baseline if days else baseline)(name, found, request.shared)
    player = as_players({name: policy}, request, wrappers, batched)[name]
    if isinstance(player, HeldBaseline):
        raise InputError("A tariff gives no day's action to store. Leave out day_ahead.")
    held = found.season_count(split, days) if days else found.episode_count(split)
    if held and count > held:
        warnings.warn(
            f"episodes is {count:,}, but the {split} split of {found.name} holds {held:,}. "
            "The dataset repeats them.",
            stacklevel=2,
        )
    config = completed(player.config_in(found, request.shared), found)
    households = config.households
    # Playing with the very arguments that the spec holds is what makes a replay exact.
    arguments = {name: getattr(config, name) for name in _FORMAT_1_OPTIONS} | config.chosen()
    spec = gym.make(SEASON_ID if days else "gridenv/Pricing-v0", scenario=stored, **arguments).spec
    env = RecordedEnv(stored, config)
    metadata = {
        "dataset_id": dataset_id,
        "algorithm_name": name,
        "description": f"{name} on gridenv's {found.name}, {split} split, {households} households.",
        "minari_version": minari.__version__,
        "gridenv": {"format": FORMAT, "version": __version__},
    }
    buffer = minari.data_collector.EpisodeBuffer
    # Minari passes over hidden folders, so it never lists the draft.
    root = minari.storage.get_dataset_path().absolute()  # Minari cannot write to a relative path
    with (
        tempfile.TemporaryDirectory(prefix=".", dir=root) as hidden,
        progress_bar("exporting", count, disable=not progress) as bar,
    ):
        draft = Path(hidden) / "dataset"
        draft.mkdir()
        storage = minari.dataset.minari_storage.MinariStorage.new(
            draft / "data", env.observation_space, env.action_space, spec
        )
        storage.update_metadata(metadata)
        seeds = counted(range(seed, seed + count), bar)
        storage.update_episodes(buffer(**_episode(env, player, one)) for one in seeds)
        _free_place(minari, dataset_id)  # another export may have finished meanwhile
        if namespace and namespace not in minari.namespace.list_local_namespaces():
            minari.namespace.create_namespace(namespace)
        files.move(draft, target)
    return minari.load_dataset(dataset_id)


def _free_place(minari: Any, dataset_id: str) -> tuple[str | None, Path]:
    """A new dataset's namespace and folder."""
    try:
        namespace = minari.dataset.minari_dataset.parse_dataset_id(dataset_id)[0]
        if namespace:
            minari.namespace.validate_namespace(namespace)
    except (TypeError, ValueError):
        raise InputError(
            f"The dataset id {dataset_id!r:.80} is not one that Minari takes. "
            'Write it as name-v0 or namespace/name-v0, such as "gridenv/solar-day/mpc-v0".'
        ) from None
    target = minari.storage.get_dataset_path(dataset_id)
    if os.path.lexists(target):
        raise InputError(
            f"The dataset {dataset_id} already exists at {target} and is left as it is. "
            "Choose another name or version."
        )
    return namespace, target


def _episode(env: RecordedEnv, policy: Player, seed: int) -> dict[str, Any]:
    """The fields of an `EpisodeBuffer`."""
    if isinstance(policy, WrappedPolicy):
        policy.play(env, seed)
    else:
        env.schedule(seed)
        observation, view = env.reset()[0], policy.view_of(env.batch)
        while not env.finished:
            observation = env.step(policy.act(view, observation[None])[0])[0]
    steps = env.steps
    return {
        "seed": seed,
        "observations": np.array([env.first_observation, *(step.observation for step in steps)]),
        "actions": np.array([step.action for step in steps]),
        "rewards": [step.reward for step in steps],
        "terminations": [step is steps[-1] for step in steps],
        "truncations": [False] * len(steps),
        # Minari's infos line up with the observations, so the first entry stands for the reset.
        "infos": {
            key: np.array([env.first_info[key], *(step.info[key] for step in steps)])
            for key in steps[0].info
        },
    }
