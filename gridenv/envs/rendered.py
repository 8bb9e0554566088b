"""`Rendered`: Gymnasium's render modes, for a view of one env."""

from typing import Any

import gymnasium as gym

from gridenv.envs.batch import NotRunningError
from gridenv.envs.season_batch import SeasonBatch
from gridenv.envs.view import View
from gridenv.errors import InputError
from gridenv.model.checks import choice
from gridenv.simulation.recording import RecordedStep, Recording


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
        self._recording: Recording | None = None
        self._keeps_steps = False

    def _new_recording(self) -> Recording | None:
        """For an episode that begins, if its steps must be kept."""
        is_kept = self.render_mode or self._keeps_steps
        return Recording(self.scenario.equipment.step_hours) if is_kept else None

    def keep_steps(self) -> None:
        """From the next reset on, for a wrapper that needs more than `info` holds. Internal."""
        self._keeps_steps = True

    def kept_steps(self) -> list[RecordedStep]:
        """This episode's. Internal."""
        if self._recording is None:
            raise NotRunningError("The env was wrapped during an episode. Call reset() first.")
        return self._recording.steps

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
        from gridenv.plots import frames

        drawn: Any
        as_text = self.render_mode == "ansi"
        if isinstance(self.batch, SeasonBatch):
            drawn = (frames.season_table if as_text else frames.season_frame)(self.batch.seasons)
        else:
            played = self._recording.steps if self._recording else []
            if len(played) != self.batch.dynamics.now:
                raise InputError(
                    "render_mode was set during this episode, so its earlier steps were not kept. "
                    "Set it before reset()."
                )
            if as_text:
                return frames.table(self.scenario.name, self.scenario.n_steps, played)
            drawn = frames.frame(self.scenario, self.batch.dynamics.episodes.tables(0), played)
        if self.render_mode != "human":
            return drawn
        frames.show(drawn, self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self.render_mode == "human":
            from gridenv.plots.frames import close_window

            close_window()
