"""`to_dict`, at the path where it was released."""

from typing import Any

from gridenv.loading import ScenarioLike, load_scenario
from gridenv.scenario_files.storing import stored_form


def to_dict(scenario: ScenarioLike) -> dict[str, Any]:
    """Return JSON values that `load_scenario` turns into the same episodes, bit for bit.

    Raises:
        InputError: The scenario holds Python code, such as a `Custom` process.
    """
    return stored_form(load_scenario(scenario))
