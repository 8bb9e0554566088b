"""Drafts a scenario file from data files, for `gridenv init`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from gridenv.errors import without_doubts
from gridenv.importing.drafting.assigning import assign
from gridenv.importing.drafting.flags import Flags
from gridenv.importing.drafting.writing import draft
from gridenv.importing.tables.origins import files_of


class Draft(NamedTuple):
    text: str
    notes: list[str]
    roles: dict[str, dict[str, list[str]]]  # for each file, the columns that play each part


@without_doubts()  # the finished scenario gives them
def draft_scenario(
    files: Sequence[Path], timezone: str | None, flags: Mapping[str, list[str]], out: Path
) -> Draft:
    """`flags` has the values of each flag that may be repeated. Paths are written from `out`."""
    assigned = assign(Flags(files_of(files), timezone, flags))
    roles = {str(path): group.taken for group in assigned.groups for path in group.paths}
    for log in assigned.logs:
        roles |= {str(path): {"stays": [log.keys["energy"]]} for path in log.paths}
    return Draft(*draft(assigned, out), roles)
