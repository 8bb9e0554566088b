"""Recognise units of temperature, which some files count in tenths of a degree."""

import re
from typing import NamedTuple

CELSIUS = "°C"
CALLED_TEMPERATURE = re.compile(r"temp(?!o)|(?<![a-z])air|bulb|outdoor|outside|tmp|^t(2m|t)?(_|$)")
_SYMBOLS = {"c": CELSIUS, "f": "°F", "k": "K"}
_DEGREE = r"(?:[°º]|deg(?:rees?)?|grad(?:en)?)[ _.]?"
_SCALE = r"(?:(?P<scale>(?<![\d.,])0[.,]0*1|1/10+|tenths?(?: of(?: a)?)?) ?)?"
_SPELT = rf"{_SCALE}(?:{_DEGREE})?(?P<unit>celsius|fahrenheit|kelvins?|(?<=[°º])[cfk](?![a-z]))"
_LAST_LETTER = rf"{_SCALE}(?:{_DEGREE}|(?<![^\W_])|(?<=\.1))(?P<unit>[cfk])\W*$"


class Degrees(NamedTuple):
    """A unit of temperature. A value of 1 stands for `scale` degrees."""

    symbol: str
    scale: float = 1.0

    def __str__(self) -> str:
        return self.symbol if self.scale == 1 else f"{self.scale:g} {self.symbol}"


def degrees_in(text: str, *, may_be_letter: bool = True) -> Degrees | None:
    """Return the unit that a text spells out, or with which it ends, as "temp_c" does."""
    patterns = (_SPELT, _LAST_LETTER) if may_be_letter else (_SPELT,)
    return _degrees(next(filter(None, (re.search(one, text, re.I) for one in patterns)), None))


def bare_degrees(text: str) -> Degrees | None:
    """Return the unit of a text that is one and nothing else, such as "F" or "0.1 °C"."""
    found = (re.fullmatch(rf"\W*?{one}\W*", text, re.I) for one in (_SPELT, _LAST_LETTER))
    return _degrees(next(filter(None, found), None))


def _degrees(found: re.Match[str] | None) -> Degrees | None:
    if not found:
        return None
    scale = (found["scale"] or "1").replace(",", ".")
    top, _, bottom = ("1/10" if scale[0].isalpha() else scale).partition("/")
    return Degrees(_SYMBOLS[found["unit"][0].lower()], float(top) / float(bottom or 1))
