"""`Evaluation`: a score table, as data and as text."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from gridenv.evaluation.promises import misleads
from gridenv.evaluation.scores_file import OPTIONAL_KEYS, RESERVED, check_scores
from gridenv.evaluation.statistics import tail_scores

FORMAT = 1
COURSES = {"price": "Price", "load": "Load and supply", "charge": "Battery charge after the step"}
ENERGY_METRICS = {
    "revenue": "revenue",
    "cost": "cost",
    "peak_load": "peak",
    "load_factor": "load factor",
    "ramping": "ramping",
    "unused_supply": "unused",
    "price_volatility": "price sd",
    "surplus_gini": "Gini",
}
PROMISES = {
    "margin": "margin",
    "at_a_loss": "at a loss",
    "outlook_error": "outlook error",
    "outlook_correlation": "outlook corr.",
}
_STREET_METRICS = ("exported", "peak_loading", "peak_requested")
_COLUMNS: dict[str, Callable[[dict[str, Any]], str]] = {
    "return": lambda score: f"{score['return']:.4f}",
    "gap": lambda score: percent(score["gap"], 3),
    "95% interval": lambda score: _interval(score["gap_ci"], 100),
    "median": lambda score: percent(score["gap_median"], 3),
    "worst 5%": lambda score: percent(score["gap_worst"], 3),
    "causal gap": lambda score: percent(score["causal_gap"], 3),
    "abs. gap": lambda score: f"{score['absolute_gap']:.4g}",
    "closed": lambda score: percent(score["gap_closed"], 0),
    "curtailed": lambda score: f"{score['curtailed']:.3f}",
    "outlook skill": lambda score: skill_text(score) + " " * (not misleads(score)),
}
_STREET_COLUMNS: dict[str, Callable[[dict[str, Any]], str]] = {
    "abs. gap": lambda score: f"{score['absolute_gap']:z.3f}",
    "95% interval": lambda score: _interval(score["absolute_gap_ci"], 1),
    "median": lambda score: f"{score['absolute_gap_median']:z.3f}",
    "worst 5%": lambda score: f"{score['absolute_gap_worst']:z.3f}",
    "causal gap": lambda score: f"{score['absolute_causal_gap']:z.3f}",
    "loss closed": lambda score: percent(score["loss_closed"], 1),
    "curtailed": _COLUMNS["curtailed"],
    "outlook skill": _COLUMNS["outlook skill"],
    "return": _COLUMNS["return"],
}
_TAIL_COLUMNS = ("median", "worst 5%")
_LOWEST_SHOWN_SKILL = -99


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Scores on one set of episodes. docs/scoring-reference.md lists the keys.

    Attributes:
        policies: By name: "return", "gap", "gap_closed" and more, as JSON values.
        decision_seconds: By name: the time to price one step of one env.
        greedy_bounds: Greedy's gap beside the paper's (32) and the valid bound, where they apply.
        sample_supply: The supply in the first episodes, which each policy's "samples" show.
        street: With devices, exports or feeders: the clock and the feeders of those samples.
        causal_bound: On every policy that cannot see the future. docs/causal.md lists its keys.
        no_causal_bound: Why a scenario with uncertainty has none.
    """

    scenario: str
    split: str
    households: str
    episodes: int
    policies: dict[str, dict[str, Any]]
    decision_seconds: dict[str, float]
    greedy_bounds: dict[str, float | None] | None
    sample_supply: list[list[float]]
    street: dict[str, Any] | None = None
    causal_bound: dict[str, Any] | None = None
    no_causal_bound: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The content of scores.json."""
        stored = {"format": FORMAT} | asdict(self)
        return {key: value for key, value in stored.items() if value or key not in OPTIONAL_KEYS}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. Internal."""
        check_scores(stored)
        return cls(**{key: value for key, value in stored.items() if key != "format"})

    def __repr__(self) -> str:
        # On a street most of the welfare is a constant, so a share of it says little.
        columns = _STREET_COLUMNS if "loss_closed" in self.policies["optimal"] else _COLUMNS
        if self.causal_bound is None:
            columns = {title: show for title, show in columns.items() if title != "causal gap"}
        if self.episodes == 1:
            columns = columns | {"95% interval": lambda score: ""}
            columns = {title: show for title, show in columns.items() if title not in _TAIL_COLUMNS}
        optimal, rows = np.array(self.policies["optimal"]["returns"]), []
        for name, stored in self._ranked():
            # Earlier releases stored each episode's return, but not its tail.
            score: dict[str, Any] = tail_scores(np.array(stored["returns"]), optimal) | stored
            rows.append([name, *(show(score) for show in columns.values()), score["knows"]])
        table = aligned([["policy", *columns, "knows"], *rows], left=(0, len(columns) + 1))
        notes = warning_lines(dict(self._ranked()))
        title = f"{self.scenario}: {episodes_text(self)}, {self.households} households"
        blocks = [title, table, "\n".join(notes), "\n".join(self.bound_lines())]
        return "\n\n".join(filter(None, blocks))

    def energy_table(self) -> str:
        """The energy metrics, as means over the episodes."""
        optimal = self.policies["optimal"]
        columns = ENERGY_METRICS | {key: PROMISES[key] for key in PROMISES if key in optimal}
        columns |= {
            key: key.replace("_", " ")
            for key in optimal
            if key in _STREET_METRICS or not (key in RESERVED or key.endswith("_ci"))
        }
        rows = [[name, *(_figures(s[key]) for key in columns)] for name, s in self._ranked()]
        return aligned([["policy", *columns.values()], *rows])

    def _ranked(self) -> list[tuple[str, dict[str, Any]]]:
        return sorted(
            self.policies.items(), key=lambda item: (item[0] != "optimal", -item[1]["return"])
        )

    def bound_lines(self) -> list[str]:
        """What is said of the causal bound, or of greedy's bounds."""
        if self.causal_bound:
            return self._causal_lines(self.causal_bound)
        if self.no_causal_bound:
            return [f"No bound on policies that cannot see the future: {self.no_causal_bound}."]
        if self.greedy_bounds is None:
            return []
        gap, printed, valid = (self.greedy_bounds[key] for key in ("gap", "printed", "valid"))
        if printed is None or valid is None:
            return [f"Greedy's absolute gap is {gap:.4f}. Its bounds need identical utilities."]
        return [
            f"Greedy's absolute gap: {gap:.4f}. The paper's (32): {printed:.4f}. "
            f"Valid bound: {valid:.4f}."
        ]

    def _causal_lines(self, bound: dict[str, Any]) -> list[str]:
        is_absolute = "loss_closed" in self.policies["optimal"] or bound["gap"] is None
        gap = f"{bound['absolute_gap']:z.3f}" if is_absolute else percent(bound["gap"], 3)
        if self.episodes > 1:
            ends = (bound["absolute_gap_ci"], 1) if is_absolute else (bound["gap_ci"], 100)
            gap += f" ({_interval(*ends)})"
        return [
            f"Causal bound: {bound['return']:.4f}, which is {gap} below the mean optimum.",
            "No policy that cannot see the future can expect more. The causal gap is to it.",
        ]


def episodes_text(scores: Evaluation) -> str:
    return f"{scores.episodes} {scores.split} episode{'s' * (scores.episodes > 1)}"


def skill_text(score: dict[str, Any]) -> str:
    """The outlook skill, with an asterisk if the policy misleads."""
    if (skill := score.get("outlook_skill")) is None:
        return "n/a"
    shown = f"{skill:z.2f}" if skill > _LOWEST_SHOWN_SKILL else f"<{_LOWEST_SHOWN_SKILL}"
    return shown + "*" * misleads(score)


def warning_lines(policies: Mapping[str, dict[str, Any]]) -> list[str]:
    """What a reader must know before trusting a table of these policies' scores."""
    lines = []
    if any(map(misleads, policies.values())):
        lines.append(
            "* Its outlook misleads: homes would foresee prices better by expecting no change."
        )
    for name, score in policies.items():
        if share := score.get("outside_training_range"):
            lines.append(
                f"{name} met observations outside the range that it trained on, "
                f"in {share:.1%} of the episodes."
            )
    return lines


def percent(share: float | None, decimals: int) -> str:
    return "n/a" if share is None else f"{100 * share:z.{decimals}f}%"


def _figures(values: float | list[float] | None) -> str:
    if values is None:
        return "n/a"
    return " ".join(f"{one:z.4g}" for one in (values if isinstance(values, list) else [values]))


def _interval(ends: list[float] | None, factor: float) -> str:
    return "" if ends is None else f"{factor * ends[0]:z.3f} to {factor * ends[1]:z.3f}"


def aligned(rows: list[list[str]], left: tuple[int, ...] = (0,)) -> str:
    """Columns of text, flush right but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = [str.ljust if k in left else str.rjust for k in range(len(widths))]
    lines = (
        "  ".join(pad[k](cell, widths[k]) for k, cell in enumerate(row) if widths[k])
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)
