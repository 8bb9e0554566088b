"""The method's memory: one allocation. Its size and its division come from the same lengths."""

from typing import Generic, NamedTuple

from gridenv.arrays import Integers
from gridenv.compiled.alignment import padded
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.layout import divide, rows_of, total
from gridenv.compiled.rows import Row, integer_row
from gridenv.model.rationing import ZONE_FIELDS
from gridenv.model.tables import T
from gridenv.oracles.interior.certificate import scratch_size
from gridenv.oracles.interior.home_blocks import Factors, factor_lengths
from gridenv.oracles.interior.program import (
    Program,
    Shape,
    Structure,
    Zones,
    boxed_count,
    multiplier_count,
    program_lengths,
    variable_count,
)
from gridenv.oracles.interior.skyline import Skyline
from gridenv.oracles.interior.system import System, system_lengths


class Point(NamedTuple, Generic[T]):
    """An iterate, or a direction."""

    slack: T  # v − lower, then upper − v for the variables that have an upper bound
    dual: T  # the multiplier of each of those bounds
    multipliers: T  # m


class Vectors(NamedTuple, Generic[T]):
    inverse_slack: T  # for each bound
    force: T  # of the barrier on each bound
    gradient: T  # ∇F + Aᵀm, for each variable
    weight: T  # W
    scratch: T
    home_energy: T  # each home's typical energy in a step
    zone_flows: T  # scratch for `ration`
    checking: T  # scratch for reading the answer, and then for its certificate


class Sections(NamedTuple, Generic[T]):
    program: T
    point: T
    direction: T
    vectors: T
    system: T
    factors: T
    border: T
    matrix: T


class Workspace(NamedTuple):
    program: Program[Row]
    point: Point[Row]
    direction: Point[Row]
    vectors: Vectors[Row]
    system: System[Row]
    factors: Factors[Row]
    border: Skyline  # I − VᵀV, in a band with budgets
    matrix: Skyline  # what is left to factorise. A band's rows are laid out anew in each iteration
    zones: Zones


@inline
def bound_count(shape: Shape) -> int:
    return variable_count(shape) + boxed_count(shape)


@inline
def _point_lengths(shape: Shape) -> Point[int]:
    bounds = padded(bound_count(shape))
    return Point(slack=bounds, dual=bounds, multipliers=padded(multiplier_count(shape)))


@inline
def _vector_lengths(shape: Shape) -> Vectors[int]:
    bounds, count = padded(bound_count(shape)), padded(variable_count(shape))
    return Vectors(
        inverse_slack=bounds,
        force=bounds,
        gradient=count,
        weight=count,
        scratch=count,
        home_energy=shape.n,
        zone_flows=ZONE_FIELDS * (shape.feeders + 1),
        checking=scratch_size(shape.steps * shape.n, shape.feeders),
    )


@inline
def _section_lengths(shape: Shape, matrix_size: int, border_size: int) -> Sections[int]:
    return Sections(
        program=padded(total(program_lengths(shape))),
        point=total(_point_lengths(shape)),
        direction=total(_point_lengths(shape)),
        vectors=padded(total(_vector_lengths(shape))),
        system=padded(total(system_lengths(shape))),
        factors=total(factor_lengths(shape)),
        border=border_size,
        matrix=matrix_size,
    )


@kernel
def workspace_size(shape: Shape, matrix_size: int, border_size: int) -> int:
    return total(_section_lengths(shape, matrix_size, border_size))


@inline
def _skyline(profile: Integers, values: Row, room: int) -> Skyline:
    size = profile.shape[1]
    return Skyline(size, integer_row(profile, 0), integer_row(profile, size), values, room)


@inline
def blank_workspace(memory: Row, structure: Structure) -> Workspace:
    """The program starts as zeros, which make a blank store wherever no other is written."""
    shape = structure.shape
    lengths = _section_lengths(shape, structure.matrix_size, structure.border_size)
    sections = divide(memory, lengths)
    for j in range(lengths.program):
        sections.program[j] = 0.0
    return Workspace(
        program=divide(sections.program, program_lengths(shape)),
        point=divide(sections.point, _point_lengths(shape)),
        direction=divide(sections.direction, _point_lengths(shape)),
        vectors=divide(sections.vectors, _vector_lengths(shape)),
        system=divide(sections.system, system_lengths(shape)),
        factors=divide(sections.factors, factor_lengths(shape)),
        border=_skyline(structure.border_profile, sections.border, lengths.border),
        matrix=_skyline(structure.profile, sections.matrix, lengths.matrix),
        zones=rows_of(structure.zones, Zones, shape.feeders + 1),
    )
