"""Recognises a weather file, and chooses its column of outdoor temperatures."""

import re

from gridenv.importing.drafting.offer import Offer
from gridenv.importing.scenarios.columns import OUTDOOR
from gridenv.importing.tables.names import fold
from gridenv.importing.tables.temperatures import CALLED_TEMPERATURE

_NOT_THE_AIR = re.compile(r"dew|wet|soil|ground|water|sea|indoor|inside|room|apparent|feel|min|max")


def take_outdoor(offers: list[Offer]) -> None:
    """Take the air's temperature from the first file that holds no energy and no price."""
    for offer in filter(is_weather, offers):
        names = sorted(offer.temperatures, key=lambda name: _merit(offer, name))
        offer.taken[OUTDOOR] = names[:1]
        return


def is_weather(offer: Offer) -> bool:
    return bool(offer.temperatures) and not offer.taken and not any(offer.units.values())


def unit_advice(offer: Offer) -> str:
    """For a file whose temperature has no unit."""
    names = [name for name in offer.units if CALLED_TEMPERATURE.search(name.casefold())]
    return f' If it holds the weather, give --unit "{names[0]}=C", or F or K.' if names else ""


def _merit(offer: Offer, name: str) -> tuple[bool, bool, bool]:
    is_flagged = offer.temperatures[name] != offer.whole.temperatures.get(name)
    is_called = CALLED_TEMPERATURE.search(name.casefold())
    return not is_flagged, bool(_NOT_THE_AIR.search(fold(name))), not is_called
