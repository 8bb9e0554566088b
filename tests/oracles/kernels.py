"""Lets Python call the solver's inner functions."""

from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import divide, rows_of, total
from gridenv.compiled.rows import row
from gridenv.oracles.interior.certificate import certificate_of
from gridenv.oracles.interior.constraints import apply, apply_transpose
from gridenv.oracles.interior.program import (
    Zones,
    multiplier_count,
    multiplier_lengths,
    program_lengths,
    variable_count,
)


@kernel
def certify(tables, answer, tariffs, charges, scratch):
    found = certificate_of(tables, answer, tariffs, charges, row(scratch, 0))
    return found.welfare, found.upper_bound, found.violation


@kernel
def sizes(shape):
    """Of the program's numbers, the variables and the multipliers, then of π and ρ together."""
    rows = multiplier_lengths(shape)
    numbers = total(program_lengths(shape))
    return numbers, variable_count(shape), multiplier_count(shape), rows.home + rows.store


@kernel
def multiply(shape, zone_table, numbers, variables, multipliers, residuals, costs):
    zones = rows_of(zone_table, Zones, shape.feeders + 1)
    program = divide(numbers, program_lengths(shape))
    apply(shape, zones, program, row(variables, 0), row(residuals, 0))
    apply_transpose(shape, zones, program, row(multipliers, 0), row(costs, 0))
