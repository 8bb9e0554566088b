"""Read prices, generation and meter readings from exported files, and put them on one clock."""

from gridenv.importing.tables import *  # noqa: F403
from gridenv.importing.tables import __all__ as __all__
