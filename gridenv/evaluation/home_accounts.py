"""What each home pays and gains under a policy, and what kind of home it is."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridenv.adapters.players import Player
from gridenv.arrays import Floats
from gridenv.devices import ElectricVehicle
from gridenv.evaluation.records import played_episodes
from gridenv.evaluation.season import play_seasons
from gridenv.homes.accounts import benefits, bill
from gridenv.homes.context import Response
from gridenv.model.device import Device
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, Tables
from gridenv.scenarios.noise import DayIds, first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.season.days import Days
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.recording import Trajectories

_NAMES = {"ev": "car"}


class HomeAccounts(NamedTuple):
    """Means over episodes, or over a season's days. In a family, each street has homes of its own.

    Attributes:
        bills, surpluses, uses: [homes]. A surplus is the worth of all that a home does, less its
            bill. `uses` leaves out its devices.
        margin: The provider's for each home: bills, less the costs of supply and of overloads.
        kinds: What each home has.
    """

    bills: Floats
    surpluses: Floats
    uses: Floats
    margin: float
    kinds: list[str]


def home_accounts(
    policy: Player, scenario: Scenario, shared: EnvConfig, count: int
) -> HomeAccounts:
    """Over the first `count` episodes or seasons."""
    streets, homes = count if scenario.is_family else 1, scenario.n_homes
    totals, margin, days = np.zeros((3, streets, homes)), 0.0, 0
    seen: list[Counter[tuple[str, str]]] = [Counter() for _ in range(streets * homes)]
    for episode, tables, problem, played, row in _days(policy, scenario, shared, count):
        did, street = Response(*played.homes[row].swapaxes(0, 1)), episode % streets
        bills = bill(did.price, did.purchase).sum(axis=0)
        surpluses = benefits(tables, 0, did.use, did.level, played.paths[row]) - bills
        totals[:, street] += bills, surpluses, did.use.sum(axis=0)
        penalty = (shared.shortage_penalty or 0.0) * played.curtailed[row].sum()
        margin += played.rewards[row].sum() + penalty - surpluses.sum()
        days += 1
        for home, thing in _belongings(problem):
            seen[street * homes + home][thing] += 1
    bills, surpluses, uses = totals.reshape(3, -1) * streets / days
    return HomeAccounts(bills, surpluses, uses, margin / (days * homes), [*map(_kind, seen)])


def _days(
    policy: Player, scenario: Scenario, shared: EnvConfig, count: int
) -> Iterator[tuple[int, Tables, Problem, Trajectories, int]]:
    """Each episode, or each day of each season, by its number, and its row in the trajectories."""
    if not shared.days:
        for first, played, tables_of in played_episodes(policy, scenario, count, shared, []):
            for row in range(len(played.rewards)):
                tables = tables_of(row)
                yield first + row, tables, scenario.problem_of(tables), played, row
        return
    # A season is played with its homes pooled, so each day is played again, home by home.
    prices = play_seasons(policy, scenario, shared, count).days.prices
    ids = DayIds.first_of(first_episodes(shared.split, count), shared.days)
    for day in range(shared.days):
        days = Days.drawn(scenario, ids._replace(days=ids.days + day))
        for rows, played in days.play_by_home(prices[:, day], shared):
            for row, season in enumerate(range(count)[rows]):
                yield season, days.tables(season), days.problem(season), played, row


def _belongings(problem: Problem) -> set[tuple[int, tuple[str, str]]]:
    """Each home with each thing that it has, and with how it uses that thing."""
    roofs = problem.tables.cells[CELL.rooftop_solar].any(axis=0)
    fixed = {"battery": problem.battery > 0, "solar roof": roofs}
    found = {(int(home), (name, "")) for name in fixed for home in np.flatnonzero(fixed[name])}
    for device in problem.devices:
        name = _NAMES.get(device.kind, device.kind.replace("_", " "))
        pairs = zip(device.home.tolist(), _habits(device), strict=True)
        found |= {(home, (name, habit)) for home, habit in pairs}
    return found


def _habits(device: Device) -> list[str]:
    if not isinstance(device, ElectricVehicle):
        return [""] * device.n_entries
    timers = np.broadcast_to(device.timer, device.n_entries)
    return ["" if at < 0 else " on a timer" if at else " charged on arrival" for at in timers]


def _kind(seen: Counter[tuple[str, str]]) -> str:
    """A home keeps the habit that it shows most often."""
    usual = dict(reversed([thing for thing, _ in seen.most_common()]))
    return ", ".join(name + usual[name] for name in sorted(usual)) or "no device"
