"""Runs the method on a problem's tables, and accepts only what the certificate confirms."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.alignment import aligned, scratch_memory
from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import put, rows_of
from gridenv.compiled.rows import integer_row, row
from gridenv.compiled.waiting import large
from gridenv.errors import SolverError
from gridenv.model.store import StorePath, rows_if_any
from gridenv.model.tables import HOME, Tables, table_rows
from gridenv.oracles.gap import ACCEPTED_GAP, AIMED_GAP, relative_gap
from gridenv.oracles.interior.answer import Answer, AnswerCells
from gridenv.oracles.interior.bounds import write_devices, write_grid, write_homes
from gridenv.oracles.interior.certificate import certificate_of
from gridenv.oracles.interior.charges import NO_CHARGES, Charges, charge_rows
from gridenv.oracles.interior.mehrotra import NO_ROOM, Tuning, iterate
from gridenv.oracles.interior.program import IN_A_BAND, Structure, variables_of
from gridenv.oracles.interior.reading import read_devices, read_multipliers, read_variables
from gridenv.oracles.interior.start import place_duals, place_grid, place_homes, shift_to_zero
from gridenv.oracles.interior.structure import EXACT_ORDERS, ORDERS, structure_of
from gridenv.oracles.interior.units import add_device_sizes, guess_use
from gridenv.oracles.interior.watching import WATCH, Watch, run_watched
from gridenv.oracles.interior.workspace import blank_workspace

# The first serves 99% of problems. A large regularisation suits homes that trade with each other,
# and a small one batteries that hold hundreds of steps' use.
ATTEMPTS = (
    Tuning(1e-11, 1e-8, damping=1e-11, penalty=4.0, least_centring=0.0, most_iterations=100),
    Tuning(1e-12, 1e-11, damping=1e-9, penalty=4.0, least_centring=0.1, most_iterations=200),
    Tuning(1e-13, 1e-4, damping=1e-9, penalty=4.0, least_centring=0.1, most_iterations=200),
    Tuning(1e-12, 1e-10, damping=1e-13, penalty=100.0, least_centring=0.1, most_iterations=300),
    Tuning(1e-13, 1e-6, damping=1e-10, penalty=1e4, least_centring=0.3, most_iterations=600),
)
_VIOLATION_WEIGHT = 10.0  # constraints are held to a tenth of the tolerance on the gap
_CHARGED_GAP = 1e-6
_WATCHED_SECONDS = 0.02  # of an iteration
_LONG_SECONDS = 0.1  # likewise: a problem so large could take hours in an exact order
_NO_TARIFFS = np.zeros((0, 0))


class Optimum(NamedTuple):
    answer: Answer
    welfare: float
    upper_bound: float
    gap: float
    violation: float  # relative to `energy`
    energy: float  # the size of the problem's energies
    iterations: int
    structure: Structure

    @property
    def error(self) -> float:
        error = max(self.gap, _VIOLATION_WEIGHT * self.violation)
        return error if math.isfinite(self.gap + self.violation) else math.inf


class _Figures(NamedTuple):
    """Of a run. They come back in an array, since numba is slow to return a NamedTuple."""

    welfare: float
    upper_bound: float
    gross: float
    stake: float
    violation: float
    energy: float
    iterations: float


def optimise(tables: Tables, tariffs: Floats | None = None) -> Optimum:
    """Solve the program. With `tariffs` [T, n] there is no grid: each home alone pays those."""
    best = None
    for found in _attempts(tables, tariffs, NO_CHARGES):
        if found.error <= AIMED_GAP:
            return found
        if best is None or found.error < best.error:
            best = found
    assert best is not None
    if best.error <= ACCEPTED_GAP:
        return best
    raise SolverError(
        f"Could not certify an optimum: welfare {best.welfare:.9g}, upper bound "
        f"{best.upper_bound:.9g}, relative violation {best.violation:.1e}. This happens when "
        "parameters differ by many orders of magnitude: check that all of them use the same units."
    )


def charged_bound(tables: Tables, charges: Charges) -> float:
    """An upper bound on the welfare less the charges. Unlike `optimise`, it never fails."""
    least = math.inf
    for found in _attempts(tables, None, charges):
        least = min(least, found.upper_bound)  # any multipliers give a bound
        if found.error <= _CHARGED_GAP:
            break
    return least


def _attempts(tables: Tables, tariffs: Floats | None, charges: Charges) -> Iterator[Optimum]:
    """A band drops small entries, so where it fails, the exact orders get their turn."""
    for tuning in ATTEMPTS:
        found = attempt(tables, tuning, tariffs, ORDERS, charges)
        if found.iterations == NO_ROOM:
            break
        yield found
    is_quick = found.structure.seconds < _LONG_SECONDS
    if found.structure.shape.order == IN_A_BAND and (found.iterations == NO_ROOM or is_quick):
        for tuning in ATTEMPTS:
            yield attempt(tables, tuning, tariffs, EXACT_ORDERS, charges)


def attempt(
    tables: Tables,
    tuning: Tuning,
    tariffs: Floats | None = None,
    orders: tuple[int, ...] = ORDERS,
    charges: Charges = NO_CHARGES,
) -> Optimum:
    """One run of the method, with the certificate of wherever it ends."""
    sorting = np.argsort(tables.homes[HOME.zone], kind="stable") if tables.feeders.size else None
    by_zone = tables if sorting is None else _in_order(tables, sorting)
    if sorting is not None and charges.use.size:
        charges = Charges._make(part.take(sorting, axis=-1) for part in charges)
    structure = structure_of(by_zone, tariffs is not None, orders)
    if structure.shape.order == IN_A_BAND:  # the kernel lays it out anew
        structure = structure._replace(profile=structure.profile.copy())
    tariffs = _NO_TARIFFS if tariffs is None else tariffs
    answer = _blank_answer(tables)
    memory = scratch_memory(structure.workspace_size)
    watch, figures = np.zeros(len(WATCH)), np.empty(len(_Figures._fields))
    arguments = by_zone, tariffs, charges, structure, tuning, memory, answer, watch, figures
    if structure.seconds < _WATCHED_SECONDS:
        _run(*arguments)
    else:
        size = f"{structure.shape.n:,} homes × {structure.shape.steps:,} steps"
        run_watched(lambda: _run(*arguments), watch, f"solving {size}")
    if sorting is not None:
        back = np.argsort(sorting)
        answer = Answer._make([*(part.take(back, axis=-1) for part in answer[:-1]), answer.prices])
    welfare, upper_bound, gross, stake, violation, energy, iterations = figures.tolist()
    gap = relative_gap(welfare, upper_bound, gross, stake)
    return Optimum(
        answer, welfare, upper_bound, gap, violation / energy, energy, int(iterations), structure
    )


def _in_order(tables: Tables, order: Integers) -> Tables:
    devices = tables.devices
    if devices is not None:
        series = devices.series.take(order, axis=-1)
        devices = devices._replace(entries=devices.entries.take(order, axis=-1), series=series)
    homes, cells = tables.homes.take(order, axis=-1), tables.cells.take(order, axis=-1)
    return tables._replace(homes=homes, cells=cells, devices=devices)


def _blank_answer(tables: Tables) -> Answer:
    _, steps, n = tables.cells.shape
    slots = tables.slots
    return Answer(
        cells=np.empty((len(AnswerCells._fields), steps, n)),
        paths=np.zeros((slots, len(StorePath._fields), steps, n)),
        store_prices=np.zeros((slots, steps, n)),
        budget_prices=np.empty(n),
        prices=np.empty((tables.feeders.shape[1] + 1, steps)),
    )


@large("the solver")
@kernel
def _run(
    tables: Tables,
    tariffs: Floats,
    charges: Charges,
    structure: Structure,
    tuning: Tuning,
    memory: Floats,
    answer: Answer,
    watch: Floats,
    figures: Floats,
) -> None:
    shape, rows, devices = structure.shape, table_rows(tables), rows_if_any(tables.devices)
    work, chain_of = blank_workspace(aligned(memory), structure), integer_row(structure.chain_of, 0)
    sizes = work.vectors.home_energy

    for i in range(shape.n):
        sizes[i] = 0.0
    use = variables_of(work.point.slack, shape).use
    units = guess_use(shape, rows, add_device_sizes(devices, sizes), use, sizes)
    penalty = tuning.penalty * units.highest_price
    write_homes(shape, rows, units, charge_rows(charges), work.program)
    write_devices(shape, devices, chain_of, charge_rows(charges), work)
    write_grid(shape, rows, row(tariffs, 0), units, penalty, work)
    shift_to_zero(shape, work)

    place_homes(shape, units, work)
    place_grid(shape, units, penalty, work)
    place_duals(shape, work.program, units, work.point)
    iterations = iterate(shape, rows.cells, work, units, tuning, rows_of(watch, Watch, 1))

    read_variables(shape, rows, penalty, work, answer)
    read_multipliers(shape, rows, units, work, answer)
    read_devices(shape, devices, chain_of, work, answer)
    checked = certificate_of(tables, answer, tariffs, charges, work.vectors.checking)
    found = _Figures(
        welfare=checked.welfare,
        upper_bound=checked.upper_bound,
        gross=checked.gross,
        stake=units.stake,
        violation=checked.violation,
        energy=max(checked.largest, units.energy),
        iterations=float(iterations),
    )
    put(rows_of(figures, _Figures, 1), 0, found)
