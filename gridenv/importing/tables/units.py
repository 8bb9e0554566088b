"""Recognise units of power, energy, price and temperature in column names."""

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from gridenv.errors import InputError

Kind = Literal["power", "energy", "price"]

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_PREFIX = {"": "", "k": "k", "m": "M", "g": "G"}
CURRENCY_CODES = (
    "EUR|USD|GBP|CHF|DKK|NOK|SEK|PLN|CZK|HUF|RON|BGN|TRY|UAH|AUD|NZD|CAD|JPY|CNY|INR|KRW|BRL|MXN"
    "|SGD|ZAR"
)
_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "£": "GBP", "kr": "kr"}
_SIGNS |= {"円": "JPY", "yen": "JPY", "元": "CNY", "¥": "¥", "₹": "INR", "zł": "PLN", "kč": "CZK"}
_CURRENCIES = _SIGNS | {code.lower(): code for code in CURRENCY_CODES.split("|")}
# Hundredths, each with its symbol and, where only one is possible, its currency.
_HUNDREDTHS: dict[str, tuple[str, str | None]] = {
    **dict.fromkeys(["p", "pence"], ("p", "GBP")),
    **dict.fromkeys(["c", "ct", "cts", "cent", "cents", "¢", "eurocent", "snt"], ("ct", None)),
    **dict.fromkeys(["øre", "öre", "ore"], ("øre", None)),
    "rp": ("Rp", "CHF"),
}
_WATTS = re.compile(r"([kmg]?)w(h|hr|hrs)?")
_PER_INTERVAL = re.compile(r"hh|half|\d+|interval|step|period|day")
_SPELLINGS = {
    r"(?:(k)ilo|(m)ega|(g)iga)[ -]?watts?": r"\1\2\3W",
    r"\bwatts?\b": "W",
    r"(^|/ ?)([kmg]) (?=wh?\b)": r"\1\2",  # a prefix that stands apart
    r"(?<![^\W_])([kmg]?w)[ ·⋅*.-](?:h|hrs?|hours?)\b": r"\1h",
}
# "Load K Wh" may be in kWh or be that of a home K, and "1000 kWh" is no unit that is known here.
_UNCLEAR = re.compile(r"\b(?:k|kilo|mega|giga|thousands?(?: of)?) [kmg]?wh?\b|^\D?1?000s? ", re.I)
# Meters count in tenths of a kWh, or in tens of Wh. "10 kW" is more often the size of something.
_SCALED = re.compile(r"(?:in |[x×] ?)?(0[.,]0*1(?= ?[kmg]?w)|100?(?= ?wh)) ?[kmg]?wh?", re.I)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

CELSIUS = "°C"
CALLED_TEMPERATURE = re.compile(r"temp(?!o)|(?<![a-z])air|bulb|outdoor|outside|tmp|^t(2m|t)?(_|$)")
_SYMBOLS = {"c": CELSIUS, "f": "°F", "k": "K"}
_DEGREE = r"(?:[°º]|deg(?:rees?)?|grad(?:en)?)[ _.]?"
_SCALE = r"(?:(?P<scale>(?<![\d.,])0[.,]0*1|1/10+|tenths?(?: of(?: a)?)?) ?)?"
_SPELT = rf"{_SCALE}(?:{_DEGREE})?(?P<unit>celsius|fahrenheit|kelvins?|(?<=[°º])[cfk](?![a-z]))"
_LAST_LETTER = rf"{_SCALE}(?:{_DEGREE}|(?<![^\W_])|(?<=\.1))(?P<unit>[cfk])\W*$"


@dataclass(frozen=True)
class Unit:
    """A unit, and the `factor` that converts it to kW, kWh or whole currency per kWh."""

    symbol: str
    kind: Kind
    factor: float
    currency: str | None = None


def parse_unit(text: str) -> Unit | None:
    """Return the unit in a name such as "Price [EUR/MWh]" or "load_kw", or None if none is clear.

    Ratios other than prices of energy (W/m2, kWh/kWp, EUR/MW) give None.
    """
    # Brackets come first, so that "5 kW array (Wh)" is in Wh.
    for part in [*_BRACKETED.findall(text), text]:
        tokens = _tokens(part)
        found = [_unit_at(tokens, i) for i, token in enumerate(tokens) if _is_watts(tokens, i)]
        if found:
            is_clear = len(set(found)) == 1 and not _UNCLEAR.search(_respelt(part))
            if found[0] and (scaled := _SCALED.fullmatch(part.strip())):
                scale, unit = float(scaled[1].replace(",", ".")), found[0]
                return replace(unit, symbol=f"{scale:g} {unit.symbol}", factor=scale * unit.factor)
            return found[0] if is_clear else None
    return None


def require_unit(text: str) -> Unit:
    """Return the unit that `text` names, or say which are known."""
    if unit := parse_unit(str(text)):
        return unit
    raise InputError(
        f"unit={text!r} is unknown. Use W, kW, MW, GW, Wh, kWh, MWh, GWh, "
        "or a price such as 'EUR/MWh' or 'p/kWh'."
    )


def is_bare_unit(text: str) -> bool:
    """Whether `text` is a unit and nothing else."""
    tokens = [token for token in _tokens(text) if token not in _CURRENCIES | _HUNDREDTHS]
    return parse_unit(text) is not None and len(set(tokens) - {"/"}) == 1


def states_unit(cell: str) -> bool:
    """Whether a cell is a unit, or has one in brackets."""
    return any(map(is_bare_unit, [cell, *_BRACKETED.findall(cell)]))


def _respelt(text: str) -> str:
    for pattern, usual in _SPELLINGS.items():
        text = re.sub(pattern, usual, text.strip(), flags=re.IGNORECASE)
    return text


def _tokens(text: str) -> list[str]:
    text = _respelt(text)
    # Split camel case, but not the capital inside "kWh".
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"(?<=[a-z]{2})(?=kW)", " ", text))
    tokens = re.findall(r"[^\W\d_]+|\d+|[/€$£¢¥₹]", text.casefold())
    return ["/" if token in ("per", "pro") else token for token in tokens]


def _is_watts(tokens: list[str], position: int) -> bool:
    # A lone W before other words is more often "west" or an initial.
    lone_letter = tokens[position] == "w" and tokens[position + 1 : position + 2] not in ([], ["/"])
    return bool(_WATTS.fullmatch(tokens[position])) and not lone_letter


def _unit_at(tokens: list[str], position: int) -> Unit | None:
    prefix, hours = re.findall(_WATTS, tokens[position])[0]
    symbol = f"{_PREFIX[prefix]}W{'h' if hours else ''}"
    before, after = tokens[:position], tokens[position + 1 :]
    per = before[-1:] == ["/"]
    money = "".join(before[-2:-1] if per else before[-1:])
    if money in _HUNDREDTHS and (per or len(money) > 1 or "price" in tokens):
        sign, currency = _HUNDREDTHS[money]
        return Unit(f"{sign}/{symbol}", "price", 0.01 / _KILO[prefix], currency) if hours else None
    if money in _CURRENCIES:
        currency = _CURRENCIES[money]
        return Unit(f"{currency}/{symbol}", "price", 1 / _KILO[prefix], currency) if hours else None
    if per or "price" in tokens:
        is_price = hours and per and money in ("", "price", "cost", "rate", "tariff")
        return Unit(f"per {symbol}", "price", 1 / _KILO[prefix]) if is_price else None
    if after[:1] == ["/"]:
        divisor = "".join(after[1:2])
        if hours and divisor in ("h", "hour"):
            return Unit(symbol[:-1], "power", _KILO[prefix])
        if not _PER_INTERVAL.fullmatch(divisor):
            return None
    elif after[:1] in (["m"], ["m²"]):
        return None
    return Unit(symbol, "energy" if hours else "power", _KILO[prefix])


class Degrees(NamedTuple):
    """A unit of temperature. A value of 1 stands for `scale` degrees: some files count tenths."""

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
