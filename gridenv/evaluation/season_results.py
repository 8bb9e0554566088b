"""`SeasonEvaluation`: a season's score table, as data and as text."""

import copy
from dataclasses import dataclass, field
from typing import Any, Self

from gridenv.evaluation.results import Evaluation, aligned, percent, warning_lines
from gridenv.model.schema import check_keys, check_required

FORMAT = 2  # of scores.json. A release that reads only format 1 knows no seasons
_KEYS = ("scenario", "split", "households", "episodes", "policies", "season")
_BY_DAY = {"revenue": "revenue", "cost": "cost", "peak_load": "peak kW", "curtailed": "curtailed"}


@dataclass(frozen=True, repr=False)
class SeasonEvaluation(Evaluation):
    """Scores on seasons, whose gaps are losses a day. docs/scoring-reference.md has the keys.

    Attributes:
        season: Its "days", its "start_hour", and the seed of the "sample" that policies show.
    """

    season: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy({"format": FORMAT} | {key: getattr(self, key) for key in _KEYS})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        check_keys("the scores", stored, ["format", *_KEYS])
        check_required("season", stored["season"], ("days", "sample", "start_hour"))
        own = {key: stored[key] for key in _KEYS}
        return cls(**own, decision_seconds={}, greedy_bounds=None, sample_supply=[])

    def __repr__(self) -> str:
        has_headroom = self.policies["optimal"]["headroom_closed"] is not None
        titles = ["policy", "loss a day", "95% interval", "median", "worst 5%"]
        rows = [[*titles, "headroom closed" * has_headroom, "overload kWh", "knows"]]
        for name, score in self._ranked():
            low, high = score["absolute_gap_ci"]
            shows_headroom = has_headroom and name != "optimal"
            rows.append(
                [
                    name,
                    f"{score['absolute_gap']:z.3f}",
                    f"{low:z.3f} to {high:z.3f}" * (self.episodes > 1),
                    *(f"{score[f'absolute_gap_{tail}']:z.3f}" for tail in ("median", "worst")),
                    percent(score["headroom_closed"], 0) * shows_headroom,
                    f"{score['overload']:.2f}" if "overload" in score else "",
                    score["knows"],
                ]
            )
        count = f"{self.episodes} {self.split} season{'s' * (self.episodes > 1)}"
        title = (
            f"{self.scenario}: {count} of {self.season['days']} days, {self.households} households"
        )
        notes = warning_lines(dict(self._ranked()))
        return "\n".join([title, "", aligned(rows, left=(0, 7)), *[""] * bool(notes), *notes])

    def energy_table(self) -> str:
        """Means over the days."""
        rows = [
            [name, *(f"{score[key]:z.4g}" for key in _BY_DAY)]
            for name, score in self._ranked()
            if name != "optimal"
        ]
        return aligned([["policy", *_BY_DAY.values()], *rows])
