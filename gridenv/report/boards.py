"""Sorts scores into leaderboards. Only what was scored on the same episodes shares one."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridenv.evaluation.compare import REFERENCES
from gridenv.evaluation.direct import DIRECT
from gridenv.evaluation.results import Evaluation, episodes_text
from gridenv.policies.catalogue import BASELINES
from gridenv.report.loading import Sheet
from gridenv.report.rows import BoardRow, Entry, pool, shared_settings

_SAME = 1e-6  # relative: machines differ in the last digits


@dataclass(frozen=True)
class Board:
    scores: Evaluation  # any one sheet's, for what they all share
    variant: int  # numbers the boards that differ only in the scenario's content
    rows: list[BoardRow]  # the optimum, then the rest by return
    notes: list[str]

    @property
    def title(self) -> str:
        return self.scores.scenario + f" (variant {self.variant})" * (self.variant > 1)

    @property
    def conditions(self) -> str:
        return f"{episodes_text(self.scores)}, {self.scores.households} households"

    def heading(self) -> dict[str, Any]:
        return {
            "scenario": self.scores.scenario,
            "split": self.scores.split,
            "households": self.scores.households,
            "episodes": self.scores.episodes,
            "version": self.variant,  # the key that format 1 gave it
        }

    def to_dict(self) -> dict[str, Any]:
        policies = {row.name: row.summary for row in self.rows}
        bounds = self.scores.greedy_bounds
        stored = {"greedy_bounds": bounds, "policies": policies, "notes": self.notes}
        if self.scores.causal_bound:
            stored["causal_bound"] = self.scores.causal_bound
        return self.heading() | stored


def build_boards(sheets: list[Sheet]) -> list[Board]:
    groups: list[list[Sheet]] = []
    for sheet in sheets:
        match = next((group for group in groups if _same_episodes(group[0], sheet)), None)
        if match is None:
            groups.append([sheet])
        else:
            match.append(sheet)
    boards = []
    variants = Counter[tuple[Any, ...]]()
    for group in sorted(groups, key=lambda group: _conditions(group[0])):
        variants[_conditions(group[0])] += 1
        boards.append(_board(group, variants[_conditions(group[0])]))
    return boards


def _conditions(sheet: Sheet) -> tuple[Any, ...]:
    scores = sheet.scores
    return scores.scenario, scores.households, scores.split != "test", scores.split, scores.episodes


def _same_returns(first: dict[str, Any], second: dict[str, Any]) -> bool:
    scale = np.abs(first["returns"]).max()
    return bool(np.allclose(first["returns"], second["returns"], rtol=0, atol=_SAME * scale))


def _same_episodes(first: Sheet, second: Sheet) -> bool:
    # A built-in scenario is stored by name, so only its optima show whether it has changed.
    return (
        first.scenario_digest == second.scenario_digest
        and _conditions(first) == _conditions(second)
        and _same_returns(first.scores.policies["optimal"], second.scores.policies["optimal"])
    )


def _board(sheets: list[Sheet], variant: int) -> Board:
    by_name: dict[str, list[list[Entry]]] = defaultdict(list)  # each row's entries
    notes = []
    for sheet in sheets:
        for name, score in sheet.scores.policies.items():
            run = None if _is_baseline(name) else sheet.run
            entry = Entry(score, sheet.scores.decision_seconds.get(name), run, sheet)
            known = by_name[str(sheet.row or name) if run else name]
            row = next((row for row in known if name in REFERENCES or _alike(row[0], entry)), None)
            if row is None:
                known.append([entry])
            elif run and any(other.run and other.run.settings == run.settings for other in row):
                notes.append(f"{sheet.folder.name} is left out: it repeats another run's seed.")
            elif run:
                row.append(entry)
    references = {
        name: np.array(by_name[name][0][0].score["returns"])
        for name in by_name.keys() & {*REFERENCES, "uncontrolled"}
    }
    # Releases may differ in their bounds. Each is valid, and the tightest is shown.
    scores = min((sheet.scores for sheet in sheets), key=_bound_of)
    if scores.causal_bound:
        references["bound"] = np.array(scores.causal_bound["returns"])
    rows = [
        pool(label, sorted(entries, key=_seed), references)
        for name, known in by_name.items()
        for label, entries in zip(_labels(name, known), known, strict=True)
    ]
    rows.sort(key=lambda row: (row.name != "optimal", -row.summary["return"]))
    return Board(scores, variant, rows, notes)


def _is_baseline(name: str) -> bool:
    return name in REFERENCES or name in DIRECT or name in BASELINES


def _bound_of(scores: Evaluation) -> float:
    return float(scores.causal_bound["return"]) if scores.causal_bound else np.inf


def _seed(entry: Entry) -> int:
    """The bootstrap draws by position, so the order of folders must not reach it."""
    return int(entry.run.settings["seed"]) if entry.run else 0


def _alike(first: Entry, second: Entry) -> bool:
    if first.run and second.run:
        return shared_settings(first.run) == shared_settings(second.run)
    return _same_returns(first.score, second.score)


def _labels(name: str, rows: list[list[Entry]]) -> list[str]:
    """Tell rows of one name apart: agents by their settings, and baselines by their folders."""
    if len(rows) == 1:
        return [name]
    firsts = [row[0] for row in rows]
    settings = [shared_settings(entry.run) for entry in firsts if entry.run]
    if not settings:
        return [f"{name} ({k}: {entry.sheet.folder.name})" for k, entry in enumerate(firsts, 1)]
    keys = sorted({key for one in settings for key in one})
    differing = [
        key for key in keys if any(one.get(key) != settings[0].get(key) for one in settings)
    ]
    details = (", ".join(f"{key}={one.get(key)}" for key in differing) for one in settings)
    return [f"{name} ({detail})" for detail in details]
