"""`Tariff`: a policy that a TOML file describes. docs/tariffs.md has the format.

price = clip(price by time of day + market_share · market price, floor, cap)
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.errors import InputError, warn_of, within
from gridenv.files import check_format
from gridenv.model.checks import choice, in_full, number, whole
from gridenv.model.schema import check_type
from gridenv.policies.day_ahead import HeldBaseline
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView
from gridenv.scenario_files.text import read_toml
from gridenv.scenarios.scenario import Scenario
from gridenv.season.charges import ChargeMap
from gridenv.season.meters import Meters
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.observation.forecast import MARKET_SIGNAL

FORMAT = 1
_KEYS = ("format", "name", "price", "market_share", "floor", "cap")
_MINUTES = 24 * 60
_LIKELY_UNIT_SLIP = 20  # times the scenario's usual price


class Tariff:
    """The keys of a tariff file, checked.

    Attributes:
        price, market_share: Their values in each minute of the day.
    """

    def __init__(self, table: Mapping[str, Any], name: str = "tariff") -> None:
        check_format({"format": whole("format", table.get("format", 1), 1)}, FORMAT, "It")
        for key in table:
            choice("key", key, _KEYS)
        if not table.keys() & {"price", "market_share"}:
            raise InputError("It sets no price. Add price = 0.25, or market_share = 1, or both.")
        self.name = check_type("name", table.get("name", name), str)
        self.price, self.market_share = (
            _by_minute(key, table.get(key, 0)) for key in ("price", "market_share")
        )
        self.floor, self.cap = (
            number(key, table[key], "any") if key in table else unlimited
            for key, unlimited in (("floor", -np.inf), ("cap", np.inf))
        )
        if self.floor > self.cap:
            raise InputError(
                f"floor is {in_full(self.floor)}, above the cap of {in_full(self.cap)}. Lower it."
            )

    def policy_for(self, scenario: Scenario, shared: EnvConfig) -> Policy:
        if self.market_share.any() and not scenario.calibration.has_market_price:
            raise InputError(
                f"The tariff {self.name!r} has a market_share, but {scenario.name} has no market "
                "price. Leave market_share out, or choose a scenario with a spot_price."
            )
        policy = _Posted(self, scenario, shared)
        return HeldBaseline(policy) if shared.day_ahead else policy


def load_tariff(source: str | os.PathLike[str] | Mapping[str, Any]) -> Tariff:
    """Read a tariff file, or a dict of its keys, as a policy for `evaluate` and `who_pays`."""
    if isinstance(source, Mapping):
        with within("The tariff dict"):
            return Tariff(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The tariff is {source!r:.60}. Give a TOML file's path, or a dict.")
    path = Path(source).expanduser()
    with within(path):
        return Tariff(read_toml(path), path.stem)


def _by_minute(key: str, given: Any) -> Floats:
    """From one number, or from the times of day at which the value changes."""
    if not isinstance(given, Mapping | list):
        return np.full(_MINUTES, number(key, given, "any"))
    form = f'Give one number, or each value by the time that it starts: {key} = {{ "06:30" = 0.3 }}'
    if not (given and isinstance(given, Mapping)):
        raise InputError(f"{key} is {given!r:.60}. {form}")
    starts: dict[int, float] = {}
    for time, value in given.items():
        if str(time) in _KEYS:
            raise InputError(f"{time} stands inside [{key}]. Move it above that line.")
        if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", str(time))):
            raise InputError(
                f"{key} has the time {time!r:.60}, not one from 00:00 to 23:59. {form}"
            )
        if (minute := 60 * int(found[1]) + int(found[2])) in starts:
            raise InputError(f"{key} has the time {time!r} twice. Give it once.")
        starts[minute] = number(f"{key} at {time}", value, "any")
    minutes = sorted(starts)
    # Before the first start, the day's last value still holds.
    latest = np.searchsorted(minutes, np.arange(_MINUTES), side="right") - 1
    return np.array([starts[minute] for minute in minutes])[latest]


class _Posted(Policy):
    """It announces every later price, by the market's forecast where that is not yet known."""

    def __init__(self, tariff: Tariff, scenario: Scenario, shared: EnvConfig) -> None:
        self._tariff, self._scenario, self._has_warned = tariff, scenario, False
        self.knows = "the time" + ", the market price" * bool(tariff.market_share.any())
        self.config = EnvConfig(days=shared.days) if shared.days else EnvConfig(lookahead="full")
        self._meters = Meters(scenario, 0, 1)
        self._price, self._share = map(self._by_step, (tariff.price, tariff.market_share))
        usual = scenario.calibration.prices.reference
        if (mean := np.abs(tariff.price).mean()) > _LIKELY_UNIT_SLIP * usual:
            self._warn(
                f"has a mean price of {mean:.3g}, and the usual price on {scenario.name} is "
                f"{usual:g}. If it is in cents or for a MWh, convert it."
            )

    def _by_step(self, by_minute: Floats) -> Floats:
        """A step in which the value changes gets its mean over that step."""
        c = self._scenario.calibration
        edges = np.linspace(0, _MINUTES, c.steps_per_day + 1)
        totals = np.interp(edges, np.arange(_MINUTES + 1), np.append(0, by_minute.cumsum()))
        means = np.diff(totals) / np.diff(edges)
        return np.asarray(means.round(12)[(c.first_step + np.arange(c.steps)) % c.steps_per_day])

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        if not self.days:
            return view.actions_for(self._prices(view.forecasts()[:, MARKET_SIGNAL]))
        market = view.calibration.prices.reference * self._meters.read(observations).market
        return ChargeMap.of(self._scenario).actions(self._prices(market) - market)

    def _prices(self, market: Floats) -> Floats:
        """For the episode's last steps, as many as `market` [B, steps] has."""
        left, scale = slice(-market.shape[1], None), self._scenario.calibration.prices
        prices = self._price[left] + self._share[left] * market
        prices = np.clip(prices, self._tariff.floor, self._tariff.cap)
        if outside := prices[(prices < scale.low) | (prices > scale.high)][:1].tolist():
            self._warn(
                f"asks for a price of {outside[0]:.3g}, but {self._scenario.name} can post only "
                f"{scale.low:g} to {scale.high:g}. The nearer end is posted instead. To say so "
                "yourself, set floor and cap."
            )
        return np.asarray(prices)

    def _warn(self, doubt: str) -> None:
        if not self._has_warned:
            warn_of([f"The tariff {self._tariff.name!r} {doubt}"])
        self._has_warned = True
