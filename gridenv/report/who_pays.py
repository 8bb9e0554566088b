"""`who_pays`: which homes gain and which lose when a policy replaces a flat price."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridenv import files
from gridenv.adapters.configs import ScoringOptions
from gridenv.adapters.players import Player, as_players
from gridenv.arrays import Floats
from gridenv.envs.options import lists_options
from gridenv.errors import InputError
from gridenv.evaluation.compare import REFERENCES, checked_episode_count
from gridenv.evaluation.direct import DIRECT
from gridenv.evaluation.home_accounts import HomeAccounts, home_accounts
from gridenv.evaluation.results import aligned
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.model.checks import in_full, number
from gridenv.plots.who_pays import draw_changes
from gridenv.policies import catalogue
from gridenv.policies.day_ahead import HeldBaseline
from gridenv.policies.season import catalogue as season_catalogue
from gridenv.policies.season import rules
from gridenv.policies.tariffs import Flat

FORMAT = 1
_USUAL_SEASONS = 10  # since each day is played home by home
_SIZES = ("small", "medium", "large")
_ROUNDING = 1e-6  # of the mean bill: a smaller change is neither a gain nor a loss


@dataclass(frozen=True, repr=False)
class WhoPays:
    """Each home under a policy and under a flat price, as means over episodes or a season's days.

    Attributes:
        conditions: What was played, in words.
        fee: What each home pays on top under the policy, so that the provider's margin is the same
            under both. It is negative where the provider gives money back.
        kinds: What each home has.
        flat_bills, bill_changes, surplus_changes: [homes]. The changes include the fee.
    """

    conditions: str
    flat_price: float
    fee: float
    kinds: list[str]
    flat_bills: Floats
    bill_changes: Floats
    surplus_changes: Floats

    def by_kind(self) -> dict[str, dict[str, Any]]:
        """From the kind that gains most to the one that gains least, and then "all homes"."""
        kinds = np.array(self.kinds)
        rows = {kind: self._summary(kinds == kind) for kind in sorted({*self.kinds})}
        ranked = sorted(rows.items(), key=lambda item: -item[1]["surplus_change"])
        return dict(ranked) | {"all homes": self._summary(np.ones(len(kinds), bool))}

    def _summary(self, chosen: Any) -> dict[str, Any]:
        changes, least = self.surplus_changes[chosen], _ROUNDING * np.abs(self.flat_bills).mean()
        return {
            "homes": len(changes),
            "winners": int((changes > least).sum()),
            "losers": int((changes < -least).sum()),
            "flat_bill": float(self.flat_bills[chosen].mean()),
            "bill_change": float(self.bill_changes[chosen].mean()),
            "surplus_change": float(changes.mean()),
            "worst_surplus_change": float(changes.min()),
        }

    def to_dict(self) -> dict[str, Any]:
        """As JSON values, with "by_kind" added."""
        own = {key: np.asarray(value).tolist() for key, value in vars(self).items()}
        return {"format": FORMAT} | own | {"by_kind": self.by_kind()}

    def draw(self, path: str | os.PathLike[str]) -> None:
        """Write a chart of every home's change to a new PNG file."""
        check_chart_path(Path(path))
        order = [*self.by_kind()][:-1]
        changes = {"bill": self.bill_changes, "surplus": self.surplus_changes}
        files.write_new(path, draw_changes(self.conditions, order, self.kinds, changes))

    def __repr__(self) -> str:
        summaries = self.by_kind()
        rows = [["kind of home", *(key.replace("_", " ") for key in summaries["all homes"])]]
        for kind, summary in summaries.items():
            values = [*summary.values()]
            changes = (f"{one:+z.3f}" for one in values[4:])
            rows.append([kind, *map(str, values[:3]), f"{values[3]:z.3f}", *changes])
        paid = "pays a fee" if self.fee > 0 else "gets a refund"
        note = (
            f"The flat price is {self.flat_price:.4g}. Under the policy each home {paid} of "
            f"{abs(self.fee):.3f}, which keeps the provider's margin the same.\n"
            "The changes include that. A winner is a home whose surplus rises."
        )
        return f"{self.conditions}\n\n{aligned(rows)}\n\n{note}"


def check_chart_path(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(f"The chart is a PNG picture, but its path is {path}. End it with .png.")
    if os.path.lexists(path):
        raise InputError(f"{path} already exists and is left as it is. Choose another path.")


@lists_options("a score")
def who_pays(
    scenario: ScenarioLike,
    policy: Any,
    *,
    flat_price: float | None = None,
    episodes: int | None = None,
    split: str = "test",
    wrappers: Any = None,
    batched: bool = False,
    **options: Any,
) -> WhoPays:
    """Compare each home's bill and surplus under a policy with those under a flat price.

    A fee, the same for every home, leaves the provider's margin equal under both. So the homes
    together gain exactly the welfare that the policy adds. Other arguments are `evaluate`'s.

    Args:
        policy: Any one policy that `evaluate` takes, or a baseline's name.
        flat_price: By default that of the baseline `flat`, which is the best for welfare.
        episodes: By default as for `evaluate`, but at most 10 seasons.
    """
    found = load_scenario(scenario)
    request = ScoringOptions.of(found, {"split": split, **options})
    shared = request.shared
    count = checked_episode_count(found, split, episodes, shared.days)
    count = min(count, _USUAL_SEASONS) if shared.days and episodes is None else count
    player = _player(policy, request, wrappers, batched)
    flat_price = _flat_price(flat_price, request)
    before = home_accounts(_flat(flat_price, request), found, shared, count)
    after = home_accounts(player, found, shared, count)
    fee = before.margin - after.margin
    unit = "a day" if shared.days or found.n_steps == found.steps_per_day else "an episode"
    played = f"{count} {split} {'season' if shared.days else 'episode'}{'s' * (count > 1)}"
    return WhoPays(
        conditions=f"{found.name}: money for each home {unit}, over {played}",
        flat_price=flat_price,
        fee=float(fee),
        kinds=_told_apart(before),
        flat_bills=before.bills,
        bill_changes=after.bills + fee - before.bills,
        surplus_changes=after.surpluses - fee - before.surpluses,
    )


def _flat_price(given: float | None, request: ScoringOptions) -> float:
    scale = request.scenario.calibration.prices
    if given is None:
        best = _baseline("flat", request)
        tuned = best.policy if isinstance(best, HeldBaseline) else best
        return float(np.clip(tuned.parameters[0] * scale.reference, scale.low, scale.high))
    if not scale.low <= (price := number("flat_price", given, "any")) <= scale.high:
        raise InputError(
            f"flat_price is {in_full(price)}, which {request.scenario.name} cannot post. Choose "
            f"one from {scale.low:g} to {scale.high:g}."
        )
    return price


def _flat(price: float, request: ScoringOptions) -> Player:
    scenario, shared, _ = request
    multiple = np.array([price / scenario.calibration.prices.reference])
    if shared.days:
        return rules.Flat(scenario, shared, multiple)
    return HeldBaseline(Flat(multiple)) if shared.day_ahead else Flat(multiple)


def _baseline(name: str, request: ScoringOptions) -> Any:
    scenario, shared, _ = request
    return (season_catalogue if shared.days else catalogue).baseline(name, scenario, shared)


def _player(policy: Any, request: ScoringOptions, wrappers: Any, batched: bool) -> Player:
    if isinstance(policy, str) and policy in (*REFERENCES, *DIRECT):
        raise InputError(f"{policy!r} posts no prices, so it has no bills. Try 'oracle-prices'.")
    if isinstance(policy, str) and policy in (*catalogue.BASELINES, *season_catalogue.BASELINES):
        if wrappers is not None or batched or request.asked:
            warnings.warn(f"{policy!r} is a baseline, and chooses its own options.", stacklevel=3)
        player: Player = _baseline(policy, request)
        return player
    return as_players({"policy": policy}, request, wrappers, batched)["policy"]


def _told_apart(flat: HomeAccounts) -> list[str]:
    """Where all homes have the same things, they are put in thirds by how much they use."""
    if len({*flat.kinds}) > 1:
        return flat.kinds
    edges = np.quantile(flat.uses, [1 / 3, 2 / 3])
    if np.isclose(edges[0], edges[1], rtol=0.01):
        return flat.kinds
    return [f"{flat.kinds[0]}, {_SIZES[third]}" for third in np.searchsorted(edges, flat.uses)]
