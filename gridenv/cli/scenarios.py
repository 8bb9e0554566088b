"""List the built-in scenarios and their Gymnasium ids."""

import argparse
from typing import Any

from gridenv.envs.registration import env_id
from gridenv.evaluation.results import aligned
from gridenv.scenarios.names import BUILT_IN, FAMILIES, SEASON_ID


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    listed = {name: {"id": SEASON_ID, "description": text} for name, text in FAMILIES.items()}
    listed |= {name: {"id": env_id(name), "description": text} for name, text in BUILT_IN.items()}
    rows = [[name, *entry.values()] for name, entry in listed.items()]
    return {"scenarios": listed}, aligned(rows, left=(0, 1, 2))
