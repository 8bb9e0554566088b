"""Read prices, generation and meter readings from exported files, and put them on one clock."""

from gridenv.importing.tables.chunks import parsing_once as parsing_once
from gridenv.importing.tables.doubts import DoubtWarning, GapWarning
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.reading import read_series, read_table
from gridenv.importing.tables.steps import align, to_steps
from gridenv.importing.tables.surveying import Survey, survey
from gridenv.importing.tables.units import Unit, parse_unit

__all__ = [
    "DoubtWarning",
    "GapWarning",
    "ReadOptions",
    "Survey",
    "Unit",
    "align",
    "parse_unit",
    "read_series",
    "read_table",
    "survey",
    "to_steps",
]
