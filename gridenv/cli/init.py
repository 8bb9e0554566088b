"""Write a commented scenario file for your price, generation and meter files.

Roles come from each column's unit and name; the flags settle what the files leave open.
An existing file is never overwritten. Example: gridenv init prices.csv generation.csv
"""

import argparse
import json
import os
import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridenv.errors import InputError
from gridenv.files import write_new

if TYPE_CHECKING:
    from gridenv.cli.roles import Offer

_ROLES = {
    "spot_price": "The price at which the provider buys what its supply does not cover.",
    "supply": "The provider's own generation. Columns are added up.",
    "load": "Meter readings, one series for each home.",
}
_SETTINGS = """\
[episodes]
hours = 24          # from local midnight
step_minutes = 60
split = { train = 8, validation = 1, test = 4 }  # of every 13 weeks, or days if the data is short
# stress = [[2021-02-01, 2021-02-28]]            # first and last days to set aside

[utility]
family = "isoelastic"
elasticity = 0.05   # twice the price cuts use by about 3.5%, near a trial's result in London
# reference_price = 0.1  # per kWh, at which homes use their load; the median price if left out
"""
_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="CSV, text or xlsx files, as exported")
    add("--out", type=Path, default=Path("scenario.toml"), help="default: %(default)s")
    add("--timezone", help="the local zone, and that of files which state none: Europe/Berlin")
    for flag, what in (("price", "the spot price"), ("supply", "generation"), ("load", "homes")):
        add(f"--{flag}", action="append", metavar="COLUMN", help=f"{what}; * matches any text")
    for flag, metavar, what in (
        ("unit", "COLUMN=UNIT", "a unit that the file does not give, as Price=GBP/MWh"),
        ("where", "COLUMN=VALUE", "keep these rows, in the files that have that column"),
        ("option", "KEY=VALUE", "a reading option for all files, as dayfirst=true or stamps=end"),
    ):
        add(f"--{flag}", action="append", default=[], metavar=metavar, help=what)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.cli.roles import assign
    from gridenv.data import ReadOptions
    from gridenv.data.names import find_name
    from gridenv.scenarios.catalogue import load_scenario

    options = {key: _value(text) for key, text in _pairs("--option", args.option).items()}
    ReadOptions.from_mapping({"timezone": args.timezone} | options)
    asked = {"spot_price": args.price, "supply": args.supply, "load": args.load}
    offers = assign(args.files, options, asked, _pairs("--unit", args.unit))
    filters = list(dict.fromkeys(name for offer in offers for name in offer.survey.filters))
    where = {
        find_name(name, filters, "The data", "filter column"): value
        for name, value in _pairs("--where", args.where).items()
    }
    notes: list[str] = []
    text = _header(offers, args.timezone or options.get("timezone"), notes)
    for role, meaning in _ROLES.items():
        having = [offer for offer in offers if role in offer.taken]
        for offer in having:
            keys = _keys(offer, role, args.out, where, notes) | options
            if role == "supply":
                keys["share"] = round(0.8 / len(having), 3)
            heading = f"[{role}]" if len(having) == 1 else f"[[{role}]]"
            text += f"\n# {meaning}\n{heading}\n{_body(offer, keys)}"
    notes += [f"{offer.path.name} is not used." for offer in offers if not offer.taken]
    write_new(args.out, f"{text}\n{_SETTINGS}")

    problem = None
    try:
        with warnings.catch_warnings(action="ignore"):  # `check` reports gaps
            load_scenario(args.out)
    except InputError as error:
        problem = str(error)
    ending = f"It needs an edit before it loads. {problem}\nThen" if problem else "Next"
    lines = [f"Wrote {args.out}.", *(f"  {note}" for note in notes)]
    roles = {str(offer.path): offer.taken for offer in offers}
    result: dict[str, Any] = {
        "path": str(args.out),
        "roles": roles,
        "notes": notes,
        "problem": problem,
    }
    result["failed"] = bool(problem)  # sets the exit status
    return result, "\n".join([*lines, f"{ending}: gridenv check {args.out}"])


def _pairs(flag: str, given: list[str]) -> dict[str, str]:
    for text in given:
        if "=" not in text:
            raise InputError(f"{flag} {text!r} has no =. Write it as NAME=VALUE.")
    return {key.strip(): value.strip() for key, _, value in (t.partition("=") for t in given)}


def _value(text: str) -> Any:
    return int(text) if text.isdecimal() else {"true": True, "false": False}.get(text.lower(), text)


def _header(offers: list["Offer"], timezone: str | None, notes: list[str]) -> str:
    stated = {offer.survey.timezone for offer in offers if offer.taken}
    local = [zone for zone in stated if zone not in (None, "UTC")]
    unzoned = ", ".join(o.path.name for o in offers if o.taken and o.survey.timezone is None)
    if timezone is None and len(local) == 1:
        timezone = local[0]
        if unzoned:
            notes.append(f"Assumed: {unzoned} is in {timezone} too. If not, set its timezone.")
    elif timezone is None and unzoned and len(stated) > 1:
        raise InputError(
            f"{unzoned} states no time zone, but other files do. Give it with --timezone, as in "
            "--timezone Europe/Berlin."
        )
    elif timezone is None and stated == {"UTC"}:
        notes.append("Days start at midnight UTC. For local days, set timezone.")
    lines = [
        "# A gridenv scenario. Energy is read as kWh and prices as per kWh.",
        "# The keys are described in gridenv's docs/scenario-files.md.",
        "format = 1",
        "",
        "# Days start at midnight in this zone. It is also the zone of files that state none.",
        f"timezone = {_toml(timezone)}" if timezone else '# timezone = "Europe/Berlin"',
        "# battery = 5  # kWh in each home; 8 hours of its mean load if left out",
    ]
    if not any("load" in offer.taken for offer in offers):
        notes.append("No meter readings: the homes are synthetic.")
        lines.append("homes = 20  # synthetic, using 10 kWh a day on average; or add a [load] file")
    if not any("spot_price" in offer.taken for offer in offers):
        notes.append("No prices: supply is a hard cap.")
    return "\n".join(lines) + "\n"


def _keys(
    offer: "Offer", role: str, out: Path, where: dict[str, str], notes: list[str]
) -> dict[str, Any]:
    names, filters = offer.taken[role], offer.survey.filters
    notes.append(f"{role}: {_listed(names, 4)} from {offer.path.name}")
    try:
        path = Path(os.path.relpath(offer.path.resolve(), out.resolve().parent))
    except ValueError:  # on another Windows drive
        path = offer.path.resolve()
    keys: dict[str, Any] = {"file": path.as_posix()}
    keys |= {"column": names[0]} if len(names) == 1 else {"columns": names}
    if offer.survey.other_sheets:
        keys["sheet"] = offer.survey.sheets[0]
    for name in names:
        if (unit := offer.units[name]) and unit != offer.survey.columns[name]:
            keys["unit"] = unit.symbol
    kept = {name: value for name, value in where.items() if name in filters}
    if filters and not kept:
        # The column with most values is the one that names the zone, node or meter.
        name = max(filters, key=lambda one: len(filters[one]))
        if role == "load" and len(names) == 1:
            keys["by"] = name
        else:
            kept = {name: filters[name][0]}
            notes.append(f"Assumed: the rows where {name} is {kept[name]}. If not, change where.")
    return keys | ({"where": kept} if kept else {})


def _body(offer: "Offer", keys: dict[str, Any]) -> str:
    remarks = {"share": "  # scaled to this share of the homes' load"}
    lines = [f"{key} = {_toml(value)}{remarks.get(key, '')}" for key, value in keys.items()]
    others = {"Other columns": offer.unused} | {
        f"Values of {_toml(name)}": values for name, values in offer.survey.filters.items()
    }
    for label, names in others.items():
        if names:
            lines.append(f"# {label}:")
            lines += textwrap.indent(_listed(names, _LISTED, ",\n"), "#     ").split("\n")
    return "\n".join(lines) + "\n"


def _listed(names: list[str], most: int, separator: str = ", ") -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return separator.join(map(_toml, names[:most])) + more


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_toml(one)},\n" for one in value) + "]"
    return json.dumps(value, ensure_ascii=False)
