"""The schema of agent.npz: a JSON header, then weight_0, bias_0, weight_1 and so on."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gridenv.arrays import Floats32
from gridenv.errors import InputError
from gridenv.files import check_format
from gridenv.model.checks import number
from gridenv.model.schema import check_keys, check_type
from gridenv.simulation.config import POLICY_OPTIONS

# Format 2 differs only in that its observation entries are not format 1's. A release that reads no
# names would feed such an agent any observation of the right length. Format 3 adds the range
# of the observations in training, and the agents of seasons.
FORMAT = 3
MAX_BYTES = 500_000_000
FORMAT_1_OPTIONS = ("lookahead", "observation")
_HEADER_KEYS = ("format", "algorithm", "squashed", "rise_step", *FORMAT_1_OPTIONS)
_STRAY_ARRAY = "allow_pickle"  # gridenv 0.1.0 stored it on NumPy 2.0 and 2.1
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError)

# Written out, so that these stay as they are when the env's entries grow.
_FORMAT_1_SUMMARY = (
    "time",
    *(
        f"{signal}_{window}"
        for signal in ("supply", "market_price", "demand")
        for window in ("now", "next", "2_to_4", "5_to_12", "rest")
    ),
    *("charge", "charge_in_reach", "battery", "budget", "budget_per_step"),
    *("paced_to_half", "paced_to_one", "paced_to_two"),
    *("last_load", "last_curtailed", "last_price", "last_rise"),
    *(f"clock_{slot}" for slot in range(24)),
)
_FORMAT_1_BY_HOME = ("charge", "budget_per_step", "demand_now")


def format_1_names(observation: str, inputs: int) -> tuple[str, ...]:
    """The observation entries of an agent that does not name them."""
    if observation == "summary":
        return _FORMAT_1_SUMMARY
    homes = max((inputs - len(_FORMAT_1_SUMMARY)) // len(_FORMAT_1_BY_HOME), 1)
    by_home = (f"home_{home}_{name}" for name in _FORMAT_1_BY_HOME for home in range(homes))
    return (*_FORMAT_1_SUMMARY, *by_home)


def to_npz(header: dict[str, Any], weights: list[Floats32], biases: list[Floats32]) -> bytes:
    """The file's content, in the oldest format that holds this agent."""
    usual = format_1_names(header["observation"], len(weights[0]))
    oldest = 1 if tuple(header["observation_names"]) == usual else 2
    oldest = 3 if header.keys() & {"observation_range", "days"} else oldest
    arrays: dict[str, Any] = {"header": np.array(json.dumps({"format": oldest} | header))}
    for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        arrays[f"weight_{layer}"] = weight
        arrays[f"bias_{layer}"] = bias
    stream = io.BytesIO()
    np.savez(stream, **arrays)  # NumPy before 2.2 would store allow_pickle as one more array
    return stream.getvalue()


def read_npz(file: Path) -> tuple[dict[str, Any], list[Floats32], list[Floats32]]:
    """The header, the weights and the biases."""
    try:
        with np.load(file, allow_pickle=False) as stored:
            if sum(entry.file_size for entry in stored.zip.infolist()) > MAX_BYTES:
                raise InputError(f"It unpacks to more than {MAX_BYTES:,} bytes, the limit.")
            header = check_format(json.loads(str(stored["header"])), FORMAT, "It")
            arrays = {name: stored[name] for name in stored.files if name != "header"}
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{error}. Give a run folder or its agent.npz.") from error
    _check_header(header)
    layers = range(sum(name.startswith("weight_") for name in arrays))
    weight_keys = [f"weight_{layer}" for layer in layers]
    bias_keys = [f"bias_{layer}" for layer in layers]
    check_keys("its arrays", arrays, [*weight_keys, *bias_keys], [_STRAY_ARRAY])
    return header, [arrays[key] for key in weight_keys], [arrays[key] for key in bias_keys]


def _check_header(header: dict[str, Any]) -> None:
    names = ["observation_names"]
    required = _HEADER_KEYS if header["format"] == 1 else [*_HEADER_KEYS, *names]
    check_keys("its header", header, required, [*names, *POLICY_OPTIONS, "observation_range", "sharing"])
    if len(check_type("sharing", header.get("sharing", [0] * 3), list)) != 3:
        raise InputError(f"sharing is {header['sharing']!r:.60}. It must hold three numbers.")
    check_type("algorithm", header["algorithm"], str)
    check_type("squashed", header["squashed"], bool)
    number("rise_step", header["rise_step"], "non-negative")
    for name in check_type("observation_names", header.get("observation_names", []), list):
        check_type("An entry of observation_names", name, str)
