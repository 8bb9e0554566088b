"""`Rendered`: Gymnasium's render modes, for a view of one env."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym

from gridenv.envs.batch import NotRunningError
from gridenv.envs.view import View
from gridenv.errors import InputError
from gridenv.homes.context import STATE
from gridenv.model.checks import choice
from gridenv.simulation.step import Outcome


class Rendered(View):
    """With a `render_mode`, it keeps each step of the simulator in order to draw them all."""

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": ["rgb_array", "human", "ansi"],
        "render_fps": 4,
    }

    def __init__(self, render_mode: str | None) -> None:
        if render_mode is not None:
            choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._played: list[dict[str, Any]] = []

    def _keep_step(self, outcome: Sequence[float]) -> None:
        """The step that the simulator has just played."""
        simulator = self.batch.simulator
        step: dict[str, Any] = dict(zip(Outcome._fields, outcome, strict=True))
        step["charge"] = float(simulator.progress.states[0, STATE.level].sum())
        step["responses"] = [one[0].copy() for one in simulator.responses]
        self._played.append(step)

    def _update_window(self) -> None:
        if self.render_mode == "human":
            self.render()

    def render(self) -> Any:
        """An RGB frame, a text table, or None after drawing in the window."""
        if self.render_mode is None:
            gym.logger.warn("There is nothing to render. Make the env with a render_mode.")
            return None
        if not self.batch.started:
            raise NotRunningError
        choice("render_mode", self.render_mode, self.metadata["render_modes"])
        if len(self._played) != self.batch.simulator.now:
            raise InputError(
                "render_mode was set during this episode, so its earlier steps were not kept. "
                "Set it before reset()."
            )
        from gridenv.plots import frames as rendering

        if self.render_mode == "ansi":
            return rendering.table(self.scenario.name, self.scenario.n_steps, self._played)
        frame = rendering.frame(
            self.scenario, self.batch.simulator.episodes.tables(0), self._played
        )
        if self.render_mode == "rgb_array":
            return frame
        rendering.show(frame, self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self.render_mode == "human":
            from gridenv.plots.frames import close_window

            close_window()
