"""Keeps between processes what is slow to work out for a scenario."""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from gridenv.compiled.cache import read_cached, write_cached
from gridenv.errors import InputError
from gridenv.scenario_files.storing import stored_form
from gridenv.scenarios.scenario import Scenario

_DIGESTS: WeakKeyDictionary[Scenario, str | None] = WeakKeyDictionary()


def kept(scenario: Scenario, arguments: Any, work: Callable[[], bytes]) -> bytes:
    """The result of `work`, which depends only on the scenario, `arguments` and gridenv's code.

    Nothing is kept for a scenario that holds a user's code, such as a device or a process of their
    own, since an edit to that code could not be noticed.
    """
    if scenario not in _DIGESTS:
        _DIGESTS[scenario] = _digest(scenario)
    if _DIGESTS[scenario] is None:
        return work()
    key = json.dumps([_DIGESTS[scenario], _digest_of_package(), arguments], default=repr)
    if (result := read_cached("fitted", key)) is None:
        write_cached("fitted", key, result := work())
    return result


def _digest(scenario: Scenario) -> str | None:
    if not all(type(one).__module__.startswith("gridenv.") for one in scenario.equipment.devices):
        return None
    try:
        stored = json.dumps(stored_form(scenario), sort_keys=True)
    except InputError:
        return None
    return hashlib.sha256(stored.encode()).hexdigest()


@functools.cache
def _digest_of_package() -> str:
    """All of the source, since a scenario reaches some of it through imports made on first use."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
