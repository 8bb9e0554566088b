"""The array fields of a `Problem`: their checks, and their rows in the tables."""

from typing import Literal, NamedTuple

from gridenv.model.checks import Domain
from gridenv.model.tables import CELL, HOME, STEP, UNLIMITED


class Field(NamedTuple):
    table: Literal["steps", "homes", "cells"]
    row: int
    domain: Domain
    neutral: float | None = None  # its value in the paper's SYSTEM, unless it is part of that
    optional: bool = False  # None may stand for the neutral value


FIELDS = {
    "supply": Field("steps", STEP.supply, "non-negative"),
    "spot_price": Field("steps", STEP.spot_price, "any", UNLIMITED, optional=True),
    "unit_cost": Field("steps", STEP.unit_cost, "any", 0.0, optional=True),
    "quadratic_cost": Field("steps", STEP.quadratic_cost, "non-negative", 0.0, optional=True),
    "export_price": Field("steps", STEP.export_price, "any", -UNLIMITED, optional=True),
    "demand": Field("homes", HOME.budget, "limit"),
    "battery": Field("homes", HOME.capacity, "non-negative"),
    "initial_charge": Field("homes", HOME.initial_level, "non-negative", 0.0),
    "charge_efficiency": Field("homes", HOME.charge_efficiency, "efficiency", 1.0),
    "discharge_efficiency": Field("homes", HOME.discharge_efficiency, "efficiency", 1.0),
    "max_charge": Field("homes", HOME.max_charge, "limit", UNLIMITED, optional=True),
    "max_discharge": Field("homes", HOME.max_discharge, "limit", UNLIMITED, optional=True),
    "max_export": Field("homes", HOME.max_export, "limit", 0.0, optional=True),
    "max_use": Field("cells", CELL.max_use, "limit", UNLIMITED, optional=True),
    "rooftop_solar": Field("cells", CELL.rooftop_solar, "non-negative", 0.0, optional=True),
}
BY_STEP, BY_HOME, BY_CELL = (
    tuple(name for name, field in FIELDS.items() if field.table == table)
    for table in ("steps", "homes", "cells")
)
