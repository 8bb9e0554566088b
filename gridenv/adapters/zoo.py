"""A folder that RL Baselines3 Zoo trained into. Reading one runs code from it, as the Zoo does."""

import contextlib
import inspect
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from gridenv.errors import GridenvError, InputError, require
from gridenv.scenarios.scenario import Scenario


def is_zoo_folder(path: Path) -> bool:
    return any(path.glob("*/args.yml"))


def _defaults(env_id: str) -> dict[str, Any]:
    """An id's arguments, with the scenario and the households that its class takes by default."""
    spec = gym.spec(env_id)
    own = inspect.signature(load_env_creator(str(spec.entry_point))).parameters
    return {name: own[name].default for name in ("scenario", "households")} | spec.kwargs


class ZooRun:
    """Such as logs/ppo/gridenv-SolarDay-v0_1.

    Attributes:
        env_options: The arguments of the env that it trained in.
    """

    def __init__(self, folder: Path) -> None:
        own = gym.wrappers.TimeLimit
        self._zoo = require("rl_zoo3", "zoo")
        # Importing the Zoo replaces this class in the whole process, which changes others' envs.
        for module in (gym.wrappers, gym.wrappers.common, gym.envs.registration):
            vars(module)["TimeLimit"] = own
        yaml = require("yaml", "zoo")
        self.folder = folder
        self._settings_folder = min(folder.glob("*/args.yml")).parent
        with self._reading():
            text = (self._settings_folder / "args.yml").read_text("utf-8")
            arguments = yaml.load(text, yaml.UnsafeLoader)  # the Zoo writes Python objects
            self.algorithm: str = arguments["algo"]
            self._env_id: str = arguments["env"]
            if not self._env_id.startswith("gridenv/"):
                raise InputError(f"{folder} was trained on {self._env_id}, which is not gridenv's.")
            if not (self._settings_folder / "config.yml").is_file():
                raise FileNotFoundError("it has no config.yml")
            self._settings = self._zoo.get_saved_hyperparams(str(self._settings_folder))[0]
            given = arguments.get("env_kwargs") or self._settings.get("env_kwargs") or {}
            self.env_options: dict[str, Any] = _defaults(self._env_id) | given

    def model(self, scenario: Scenario) -> Any:
        """The final model, holding an env on `scenario` that is wrapped as in training."""
        file = self.folder / f"{self._settings_folder.name}.zip"
        if not file.is_file():
            raise InputError(f"{self.folder} has no {file.name}. Let its training finish.")
        with self._reading():
            env = self._zoo.create_test_env(
                self._env_id,
                stats_path=str(self._settings_folder),
                should_render=False,
                hyperparams=dict(self._settings),
                env_kwargs=self.env_options | {"scenario": scenario},
            )
            algorithm = self._zoo.ALGOS[self.algorithm]
            return algorithm.load(file, env, device="cpu", custom_objects={"buffer_size": 1})

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # the Zoo prints its progress
                yield
        except GridenvError:
            raise
        except Exception as error:  # pickles, YAML and the user's wrappers can raise anything
            raise InputError(
                f"Cannot load the RL Zoo run in {self.folder} ({type(error).__name__}: {error}). "
                "It needs all its files, and its wrappers must be importable."
            ) from error
