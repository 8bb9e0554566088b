"""`train`: from a scenario and settings to a run folder."""

import contextlib
import os
import shlex
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridenv import files
from gridenv.compiled.threads import one_blas_thread
from gridenv.envs.batch import Batch
from gridenv.errors import InputError, require
from gridenv.evaluation.compare import REFERENCES, episode_count
from gridenv.evaluation.records import record_oracle
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.progress import progress_bar
from gridenv.rl import resuming, runs, season_training
from gridenv.rl.folders import LOCK_FILE, check_free, fresh_folder, give_back, locked
from gridenv.rl.interrupts import deferred_interrupts
from gridenv.rl.runs import Run
from gridenv.rl.season_settings import SeasonSettings, is_of_seasons
from gridenv.rl.settings import Settings
from gridenv.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from gridenv.rl.checkpoints import Checkpoints

_VALIDATION_EPISODES = 100
_MIXED_VALIDATION_EPISODES = 24  # of each kind of home, since planners are slow


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run. The message says how to go on."""


class _Learner(NamedTuple):
    learn: Callable[[], None]
    resume: Callable[[], None]  # takes up what a stopped run has stored
    has_learnt: Callable[[], bool]


def train(
    scenario: ScenarioLike | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    resume: bool | str | os.PathLike[str] = False,
    progress: bool = False,
    tensorboard: bool = False,
    **settings: Any,
) -> Run:
    """Train an agent with no help from the optimum, and keep the best on validation episodes.

    Args:
        scenario: May be left out when resuming, unless it holds Python code.
        out: A new or empty folder. By default a fresh one under runs/.
        resume: The folder of a run to go on with. True goes on with the run in `out`, or starts
            it if there is none. A scenario or setting that is given must be the run's own.
        tensorboard: Also log to the folder's tensorboard/.
        settings: The fields of `gridenv.rl.settings.Settings`, such as algorithm, seed and steps.
            With `days`, or on a family of streets, the agent learns seasons, and they are those of
            `gridenv.rl.season_settings.SeasonSettings`.
    """
    folder = resuming.named_folder(out, resume)
    if isinstance(tensorboard, str | os.PathLike):
        warnings.warn(
            f"tensorboard is {tensorboard!r}, but logs always go to the run's folder. Pass True.",
            stacklevel=2,
        )
    if resume and folder and (folder / runs.RUN_FILE).exists():
        return _resume(Run.load(folder), scenario, settings, progress, tensorboard)
    if scenario is None:
        raise InputError(resuming.NO_SCENARIO)
    found = load_scenario(scenario)
    chosen = (SeasonSettings if is_of_seasons(found, settings) else Settings).of(settings, found)
    folder = folder or fresh_folder(found.name, chosen.algorithm, chosen.seed)
    # A run that was killed as it began holds only its lock and its scenario.
    leftovers = [runs.SCENARIO_FILE] if resume and (folder / LOCK_FILE).exists() else []
    check_free(folder, *leftovers)
    if resume:
        warnings.warn(f"{folder} holds no run to resume, so one is started.", stacklevel=2)
    curve: dict[str, Any] = {"steps": [], "returns": []}
    run = Run(folder, found.name, chosen.to_dict(), curve | _references(found, chosen))
    with (
        _learner(run, found, chosen, progress, tensorboard) as learner,
        _started(run, found, leftovers, learner),
    ):
        learner.learn()
    return run


def _resume(
    run: Run,
    scenario: ScenarioLike | None,
    settings: dict[str, Any],
    progress: bool,
    tensorboard: bool,
) -> Run:
    found = resuming.same_scenario(run, scenario)
    chosen = resuming.same_settings(run, settings)
    if run.scenario_is_code():
        resuming.check_references(run, _references(found, chosen))
    if run.is_finished():
        warnings.warn(f"{run.folder} is finished, so nothing is trained.", stacklevel=3)
        return run
    resuming.warn_of_other_versions(run)
    tensorboard = tensorboard or (run.folder / runs.TENSORBOARD_FOLDER).exists()
    with _learner(run, found, chosen, progress, tensorboard) as learner, locked(run.folder):
        if not Run.load(run.folder).is_finished():  # by a process that held the lock until now
            learner.resume()
            for name in (*runs.SCORE_FILES.values(), runs.PICTURE_FILE):
                (run.folder / name).unlink(missing_ok=True)  # of an agent that will be replaced
            learner.learn()
    return Run.load(run.folder)


def _validation_batch(scenario: Scenario, settings: Settings) -> Batch:
    most = _MIXED_VALIDATION_EPISODES if settings.mixed_with else _VALIDATION_EPISODES
    count = min(episode_count(scenario, "validation"), most)
    return Batch(scenario, count, settings.env_config(split="validation"))


def _references(scenario: Scenario, settings: Settings | SeasonSettings) -> dict[str, float]:
    """These are drawn beside the curve. They reach nothing that the agent learns from."""
    if isinstance(settings, SeasonSettings):
        return season_training.references(scenario, settings)
    means, count = {}, _validation_batch(scenario, settings).size
    for name, (oracle, _) in REFERENCES.items():
        records = record_oracle(oracle, scenario, "validation", count)
        means[name] = float(np.mean([record.total for record in records]))
    return means


@contextlib.contextmanager
def _learner(
    run: Run,
    scenario: Scenario,
    settings: Settings | SeasonSettings,
    progress: bool,
    tensorboard: bool,
) -> Iterator[_Learner]:
    """A new one. Nothing is written yet."""
    require("stable_baselines3", "train")
    if tensorboard and run.is_of_seasons:
        raise InputError("A season's run writes no TensorBoard log. Its curve is in run.json.")
    if tensorboard:
        require("tensorboard", "tensorboard")
    from gridenv.rl.checkpoints import Checkpoints
    from gridenv.rl.models import build_model

    bar = progress_bar(
        "training", settings.steps, "step", unit_scale=True, leave=True, disable=not progress
    )
    with lean_torch(), bar:
        if isinstance(settings, SeasonSettings):
            with deferred_interrupts() as should_stop:
                learn = partial(season_training.learn, run, scenario, settings, bar, should_stop)
                yield _Learner(learn, lambda: None, lambda: any(run.curve["steps"][1:]))
        else:
            validation = _validation_batch(scenario, settings)
            validation.reset()  # compiles, so that the folder is never long without an agent
            model = build_model(scenario, settings, None)
            with deferred_interrupts() as should_stop:
                checkpoints = Checkpoints(run, settings, validation, bar, should_stop)
                checkpoints.init_callback(model)
                learn = partial(_learn, checkpoints, tensorboard)
                yield _Learner(learn, checkpoints.resume, lambda: checkpoints.saved_steps > 0)
    with contextlib.suppress(OSError):  # nobody trains into a finished run
        (run.folder / LOCK_FILE).unlink()
    if should_stop():
        raise _interrupted(run.folder)


@contextlib.contextmanager
def _started(
    run: Run, scenario: Scenario, leftovers: list[str], learner: _Learner
) -> Iterator[None]:
    is_new_folder = not run.folder.exists()
    with locked(run.folder):
        check_free(run.folder, *leftovers)  # of two runs that race for it, one fails
        try:
            stored = files.to_json(runs.stored_scenario(scenario))
            files.replace(run.folder / runs.SCENARIO_FILE, stored)
            run.save()
            yield
        except Exception:
            if not learner.has_learnt():
                give_back(run.folder, is_new_folder)
            raise


def _learn(checkpoints: "Checkpoints", tensorboard: bool) -> None:
    from gridenv.rl.models import log_to

    model = checkpoints.model
    settings = checkpoints.settings
    folder = checkpoints.run.folder
    if tensorboard:
        log_to(model, folder / runs.TENSORBOARD_FOLDER / f"{settings.algorithm.upper()}_1")
    try:
        model.learn(
            settings.steps - model.num_timesteps,
            checkpoints,
            log_interval=1 if settings.algorithm == "ppo" else 1000,
            reset_num_timesteps=False,
        )
    except KeyboardInterrupt:
        # As it is stored, since an interrupt that could not wait may have cut a check short.
        stored = Run.load(folder)
        if not stored.is_finished():
            stored.status = "interrupted"
            stored.save()
        raise _interrupted(folder) from None
    finally:
        model.logger.close()


def _interrupted(folder: Path) -> Interrupted:
    word = shlex.quote(folder.as_posix())
    return Interrupted(
        f"The best agent so far is kept: gridenv evaluate {word}\n"
        f"To go on: gridenv train --resume {word}"
    )


@contextlib.contextmanager
def lean_torch() -> Iterator[None]:
    """Networks this small are fastest on one thread, which also makes runs repeatable."""
    import torch

    threads = torch.get_num_threads()
    try:  # torch has no getter for this switch
        torch.distributions.Normal(0.0, -1.0)
        was_validating = False
    except ValueError:
        was_validating = True
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    try:
        with one_blas_thread():
            yield
    finally:
        torch.set_num_threads(threads)
        torch.distributions.Distribution.set_default_validate_args(was_validating)
