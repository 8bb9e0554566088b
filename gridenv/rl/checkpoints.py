"""The callback that steers a run: it fades the noise, draws the curve and keeps the best agent.

checkpoint.npz alone says how far a run has come. It is written first and in one step, and the other
files follow from it, so a run that is killed at any moment can go on.
"""

import io
import json
import pickle
import time
import warnings
from collections.abc import Callable
from typing import Any, Never

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from tqdm import tqdm

from gridenv import files
from gridenv.envs.batch import Batch
from gridenv.errors import InputError
from gridenv.policies.policy import play
from gridenv.rl import learner_state
from gridenv.rl.models import set_noise, to_agent, to_zip
from gridenv.rl.runs import (
    AGENT_FILE,
    BEST_FILES,
    CHECKPOINT_FILE,
    MODEL_FILE,
    NORMALISER_FILE,
    Run,
)
from gridenv.rl.settings import Settings
from gridenv.rl.training_env import DivergedError

FORMAT = 1
_SECONDS_BETWEEN_SAVES = 60


class Checkpoints(BaseCallback):
    def __init__(
        self,
        run: Run,
        settings: Settings,
        validation: Batch,
        bar: "tqdm[Never]",
        should_stop: Callable[[], bool],
    ) -> None:
        super().__init__()
        self.run = run
        self.settings = settings
        self.validation = validation
        self._validations = [validation] + [
            Batch(validation.scenario, validation.size, validation.config.replace(households=kind))
            for kind in sorted({*settings.household_kinds} - {settings.households})
        ]
        self.bar = bar
        self.should_stop = should_stop
        self.saved_steps = 0
        self._scheduled_checks = 0  # a stop adds a check, which must not move the later ones
        self._best: dict[str, bytes] = {}
        self._best_is_written = True
        self._noise_is_restored = False
        self._saved_at = time.perf_counter()

    def _on_training_start(self) -> None:
        self.training_env.training = True  # type: ignore[attr-defined]

    def _on_rollout_start(self) -> None:
        progress = self.model.num_timesteps / self.settings.steps
        if not self._noise_is_restored:  # setting it a second time would round it differently
            set_noise(self.model, self.settings, progress)
        self._noise_is_restored = False
        is_due = (
            progress * self.settings.checks >= self._scheduled_checks and not self._is_checked()
        )
        is_stopping = self.should_stop()
        if is_due:
            self._scheduled_checks += 1
        if is_due or is_stopping:
            self._check()
            self._save()
        elif time.perf_counter() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self._save()
        if is_stopping:
            raise KeyboardInterrupt

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        self.bar.update(min(self.model.num_timesteps, self.settings.steps) - self.bar.n)

    def _on_training_end(self) -> None:
        self._check()
        self.run.status = "finished"
        self._save()
        (self.run.folder / CHECKPOINT_FILE).unlink()

    def _is_checked(self) -> bool:
        return self.model.num_timesteps in self.run.curve["steps"]

    def _check(self) -> None:
        """Add a point to the curve, and take the agent if it is the best so far."""
        if self._is_checked():
            return
        if not all(values.isfinite().all() for values in self.model.policy.parameters()):
            raise DivergedError
        agent = to_agent(self.model, self.settings)
        returns = [play(agent, batch).rewards.sum(axis=1) for batch in self._validations]
        mean_return = float(np.mean(returns))
        curve = self.run.curve
        if all(mean_return > earlier for earlier in curve["returns"]):
            self._take_as_best()
        self.run.curve = curve | {
            "steps": [*curve["steps"], self.model.num_timesteps],
            "returns": [*curve["returns"], mean_return],
        }
        self.bar.set_postfix_str(f"validation return {mean_return:.5g}", refresh=False)
        self.logger.record("validation/return", mean_return)
        self.logger.dump(self.model.num_timesteps)

    def _take_as_best(self) -> None:
        self._best = {
            AGENT_FILE: to_agent(self.model, self.settings).to_bytes(),
            MODEL_FILE: to_zip(self.model, self.settings),
            NORMALISER_FILE: pickle.dumps(self.model.get_vec_normalize_env()),
        }
        self._best_is_written = False

    def _save(self) -> None:
        now = time.perf_counter()
        self.run.seconds += now - self._saved_at
        self._saved_at = now
        header = {
            "format": FORMAT,
            "settings": self.run.settings,
            "curve": self.run.curve,
            "seconds": self.run.seconds,
            "scheduled_checks": self._scheduled_checks,
        }
        arrays: dict[str, Any] = learner_state.capture(self.model)
        arrays["header"] = files.to_json(header)
        for name, data in self._best.items():
            arrays[f"best_{name}"] = np.frombuffer(data, np.uint8)
        stream = io.BytesIO()
        np.savez(stream, **arrays)
        files.replace(self.run.folder / CHECKPOINT_FILE, stream.getvalue())
        self.saved_steps = self.model.num_timesteps
        self._write_run()

    def _write_run(self) -> None:
        if not self._best_is_written:
            for name, data in self._best.items():
                files.replace(self.run.folder / name, data)
            self._best_is_written = True
        self.run.save()

    def resume(self) -> None:
        """Bring the model, the curve and the best agent to where the run's folder left them."""
        folder = self.run.folder
        has_checkpoint = (folder / CHECKPOINT_FILE).exists()
        try:
            if has_checkpoint:
                self._load_checkpoint()
            elif self.run.curve["steps"]:
                self._load_best()
        except InputError:
            raise
        except Exception as error:  # NumPy, torch, zipfile and pickle each have their own
            if has_checkpoint:
                source = CHECKPOINT_FILE
                advice = "Remove that file to go on from the best agent."
            else:
                source = f"{MODEL_FILE} and {NORMALISER_FILE}"
                advice = "Restore them from a copy, or start a new run."
            raise InputError(
                f"Cannot resume {folder} from its {source} ({error!r:.200}). {advice}"
            ) from error
        self.run.status = "training"
        self._write_run()
        self.bar.n = min(self.model.num_timesteps, self.settings.steps)
        self.bar.initial = self.bar.n  # these two keep earlier steps out of the rate
        self.bar.last_print_n = self.bar.n

    def _load_checkpoint(self) -> None:
        file = self.run.folder / CHECKPOINT_FILE
        with file.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            header = files.check_format(json.loads(str(stored["header"])), FORMAT, file)
            if header["settings"] != self.run.settings:
                raise InputError(
                    f"{file} was made with other settings than run.json holds, and a run keeps "
                    "its settings. Undo the edit, or start a new run."
                )
            if stored["steps"]:  # or else the new model is the stored one
                learner_state.restore(self.model, self.settings, stored)
                self._noise_is_restored = True
            self._best = {name: stored[f"best_{name}"].tobytes() for name in BEST_FILES}
        self._best_is_written = False
        self._scheduled_checks = header["scheduled_checks"]
        self.run.curve = header["curve"]
        self.run.seconds = header["seconds"]

    def _load_best(self) -> None:
        learner_state.restore_best(self.model, self.settings, self.run.folder)
        self._take_as_best()
        curve = self.run.curve
        steps = self.model.num_timesteps
        warnings.warn(
            f"{self.run.folder} has no {CHECKPOINT_FILE}, so it goes on from its best agent, at "
            f"step {steps:,} of the {curve['steps'][-1]:,} that it had reached.",
            stacklevel=2,
        )
        # Later points belong to weights that were not kept.
        kept = sum(point <= steps for point in curve["steps"])
        self.run.curve = curve | {key: curve[key][:kept] for key in ("steps", "returns")}
        self._scheduled_checks = kept
