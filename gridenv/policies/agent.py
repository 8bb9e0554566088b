"""`Agent`: a trained network as plain arrays. It needs no torch, and loading it runs no code."""

import io
import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats32
from gridenv.envs.batch import Batch
from gridenv.errors import InputError
from gridenv.files import check_format
from gridenv.policies.policy import Policy
from gridenv.simulation.observation import SUMMARY
from gridenv.simulation.tariff import KNEE

FORMAT = 1
SHIPPED = Path(__file__).parent / "shipped"
_MAX_BYTES = 500_000_000
_SETTINGS = ("algorithm", "squashed", "rise_step", "lookahead", "observation")
_LAST_RISE = SUMMARY.index("last_rise")


def to_env_action(outputs: Floats32, observations: Floats32, rise_step: float) -> Floats32:
    """Read a network's second output as a change to the last rise, and so to the batteries' level.

    Holding the level is then an output of zero, and noise moves a step's worth of energy, not a
    battery's. Works in place, on outputs in [-1, 1].
    """
    if outputs.shape[-1] > 1:
        held = np.minimum(np.maximum(observations[..., _LAST_RISE], 0), KNEE)
        outputs[..., 1] = np.minimum(held + rise_step * outputs[..., 1], 1)
    return outputs


@dataclass(eq=False)
class Agent(Policy):
    """A SiLU perceptron from observations to actions. Call it with one or many."""

    weights: list[Floats32]  # each [inputs, outputs]
    biases: list[Floats32]
    algorithm: str
    squashed: bool  # the output passes through tanh
    rise_step: float  # see `to_env_action`
    lookahead: int | str = 1
    observation: str = "summary"

    knows = "the observation"

    def __call__(self, observation: ArrayLike) -> Floats32:
        values = seen = np.asarray(observation, dtype=np.float32)
        if values.shape[-1:] != self.weights[0].shape[:1]:
            raise InputError(
                f"The observation has shape {values.shape}, but this agent takes "
                f"{len(self.weights[0])} numbers. Use the env options it was trained with."
            )
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            half = 0.5 * (values @ weight + bias)
            values = half + half * np.tanh(half)  # x·sigmoid(x), with no overflow
        values = values @ self.weights[-1] + self.biases[-1]
        values = np.tanh(values) if self.squashed else np.minimum(np.maximum(values, -1), 1)
        return to_env_action(values, seen, self.rise_step)

    def act(self, batch: Batch, observations: Floats32) -> Floats32:
        return self(observations)

    def to_bytes(self) -> bytes:
        """An .npz file: a JSON header, then weight_0, bias_0 and so on."""
        header = {"format": FORMAT} | {name: getattr(self, name) for name in _SETTINGS}
        arrays = {"header": np.array(json.dumps(header))}
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= {f"weight_{layer}": weight, f"bias_{layer}": bias}
        stream = io.BytesIO()
        # No allow_pickle: NumPy before 2.2 would store it as one more array.
        np.savez(stream, **arrays)  # type: ignore[arg-type]
        return stream.getvalue()


def load_agent(path: str | os.PathLike[str]) -> Agent:
    """Load an agent from its .npz file or its run folder."""
    file = Path(path) / "agent.npz" if Path(path).is_dir() else Path(path)
    try:
        with np.load(file, allow_pickle=False) as stored:
            if sum(entry.file_size for entry in stored.zip.infolist()) > _MAX_BYTES:
                raise InputError(f"{file} unpacks to more than {_MAX_BYTES:,} bytes, the limit.")
            header = check_format(json.loads(str(stored["header"])), FORMAT, file)
            layers = range(sum(name.startswith("weight_") for name in stored.files))
            weights, biases = (
                [stored[f"{kind}_{k}"] for k in layers] for kind in ("weight", "bias")
            )
        return Agent(weights, biases, **{name: header[name] for name in _SETTINGS})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot load an agent from {file} ({error}). Give a run folder or its agent.npz."
        ) from error


def shipped_agents(scenario_name: str) -> dict[str, Agent]:
    """The agents that come with a built-in scenario, by algorithm."""
    files = sorted(SHIPPED.glob(f"{scenario_name}.*.npz"))
    return {file.suffixes[0][1:]: load_agent(file) for file in files}
