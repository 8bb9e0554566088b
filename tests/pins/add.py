"""Stores the values of each case that has no pin yet: python -m tests.pins.add

A pin that exists is never rewritten. If a change moves one, the change needs a new env version.
Only to correct a wrong result, delete that pin's file, run this, and say why in the commit.
"""

import io
import json
import tempfile
from pathlib import Path

import numpy as np

from tests.pins.cases import CASES, FOLDER
from tests.pins.stored_forms import TEXTS


def add_missing(pins=FOLDER):
    """Returns the files written."""
    makers = {f"{name}.npz": case.values for name, case in CASES.items()}
    makers |= {f"{name}.json": maker for name, maker in TEXTS.items()}
    missing = [name for name in makers if not (pins / name).exists()]
    for name in missing:
        with tempfile.TemporaryDirectory() as scratch:
            values = makers[name](Path(scratch))
        (pins / name).write_bytes(_as_npz(values) if name.endswith(".npz") else _as_json(values))
    return missing


def _as_npz(values):
    arrays = {name: np.asarray(array) for name, array in values.items()}
    for name, array in arrays.items():
        assert array.dtype != object and np.isfinite(array).all(), f"{name} is not finite"
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


def _as_json(values):
    return (json.dumps(values, allow_nan=False) + "\n").encode()


if __name__ == "__main__":
    print("\n".join(add_missing()) or "Every case has its pin.")
