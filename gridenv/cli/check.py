"""Say what was understood of a scenario, and plot it.

It shows the scenario's size, its splits, and how its homes respond to prices.
For each data file it shows the span, the step, the units and the gaps.
For a charging log it also says when cars arrive, and which stays were left out.
It warns of implausible data, such as solar output at midnight.
Example: gridenv check scenario.toml
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridenv.cli.options import SCENARIO_HELP
from gridenv.errors import InputError
from gridenv.files import replace

if TYPE_CHECKING:
    from gridenv.model.feeder import Feeder
    from gridenv.scenarios.scenario import Scenario
    from gridenv.scenarios.series.scenario import DataScenario
    from gridenv.simulation.episodes import Episodes

# Low Carbon London, 2013: the change in use at each multiple of the usual price.
# `python -m baselines.london_trial` measures it.
LONDON_TRIAL = {5.7: -0.072, 0.34: 0.075}
_SAMPLE_EPISODES = 64
_SAMPLE_CELLS = 1_000_000
_READ_COUNTS = "steps missing: {absent_steps}; filled: {filled}; duplicate rows: {duplicate_rows}"
_STAY_COUNTS = "{read:,} stays read, of which {faulty:,} are faulty or repeated and left out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help=SCENARIO_HELP)
    parser.add_argument("--plot", type=Path, help="the PNG to write (default: SCENARIO-check.png)")


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv.loading import load_scenario
    from gridenv.model.tables import HOME, STEP, UNLIMITED
    from gridenv.plots.scenario import picture
    from gridenv.scenario_files.family import FileFamily, drawn_places
    from gridenv.scenarios.noise import first_episodes
    from gridenv.scenarios.series.scenario import DataScenario

    plot = args.plot or Path(f"{Path(args.scenario).stem}-check.png")
    if plot.suffix.lower() != ".png":
        raise InputError(f"--plot is {plot}, but the picture is a PNG. End its name in .png.")
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.filterwarnings("ignore", ".* have gaps")  # they are in the report
        scenario = load_scenario(args.scenario)
    drawn = drawn_places(scenario.table) if isinstance(scenario, FileFamily) else []
    scenario = scenario.middle if isinstance(scenario, FileFamily) else scenario
    count = min(_SAMPLE_CELLS // (scenario.n_homes * scenario.n_steps) + 1, _SAMPLE_EPISODES)
    sample = scenario.episodes(first_episodes("train", count))
    equipment = scenario.equipment
    facts: dict[str, Any] = {
        "name": scenario.name,
        "kind": "fixed" if scenario.deterministic else "random",
        "homes": scenario.n_homes,
        "steps": scenario.n_steps,
        "step_minutes": 1440 / scenario.steps_per_day,
        "splits": {split: scenario.episode_count(split) for split in scenario.splits},
        "spot_market": bool(sample.steps[0, STEP.spot_price, 0] < UNLIMITED),
        "mean_battery": float(sample.homes[:, HOME.capacity].mean()),
        "storage_cost": float(sample.homes[0, HOME.storage_cost, 0]),
        "shortage_penalty": scenario.shortage_penalty,
        "devices": [{"kind": one.kind, "entries": one.n_entries} for one in equipment.devices],
        "feeders": [_feeder_facts(one, scenario.n_steps) for one in equipment.feeders],
        **({"per_season": [place.lstrip(".") for place in drawn]} if drawn else {}),
        "price_response": _price_response(scenario, sample),
        "plot": str(plot),
        "warnings": list(dict.fromkeys(str(one.message) for one in caught)),
    }
    if isinstance(scenario, DataScenario):
        facts |= _data_facts(scenario)
        facts["warnings"] += scenario.doubts
    replace(plot, picture(scenario, sample.signals))
    return facts, _report(facts)


def _feeder_facts(feeder: "Feeder", steps: int) -> dict[str, Any]:
    """A limit that varies is given by its largest value. "more" says the rest in words."""
    from gridenv.model.tables import UNLIMITED

    imports, exports = np.minimum(feeder.limits(steps), UNLIMITED)
    more = f", falling to {imports.min():g} kW" * bool(np.ptp(imports))
    more += f"; exports up to {exports.max():g} kW" * (feeder.max_reverse_power is not None)
    if feeder.overload_price is not None:
        more += f"; each kWh of overload costs {feeder.overload_price:g}"
    facts = {"homes": len(feeder.homes), "max_power": float(imports.max())}
    return facts | ({"more": more} if more else {})


def _price_response(scenario: "Scenario", sample: "Episodes") -> dict[str, Any]:
    """What the utilities alone imply: no battery, budget or device takes part."""
    from gridenv.scenarios.calibration import market_price, use_at
    from gridenv.scenarios.series.scenario import DataScenario

    usual = float(np.median(market_price(sample.steps)))
    if isinstance(scenario, DataScenario):
        usual = scenario.arguments["reference_price"]
    elif usual <= 0:
        usual = scenario.calibration.prices.reference
    use = float(use_at(sample.cells, usual).sum())
    changes = [
        {
            "multiple": multiple,
            "change": float(use_at(sample.cells, multiple * usual).sum()) / use - 1,
            "london_trial": measured,
        }
        for multiple, measured in LONDON_TRIAL.items()
        if use > 0
    ]
    return {"usual_price": usual, "changes": changes}


def _data_facts(scenario: "DataScenario") -> dict[str, Any]:
    from gridenv.scenarios.series.measured import Measured

    given = (getattr(one, "outdoor", None) for one in scenario.equipment.devices)
    outdoor = [one.values for one in given if isinstance(one, Measured)]
    load = float(scenario.series["load"].sum(axis=2).mean())
    supply = float(scenario.series["supply"].mean()) if "supply" in scenario.series else None
    return {
        "kind": "data",
        "first_day": scenario.dates[0],
        "last_day": scenario.dates[-1],
        "daily_kwh_per_home": load * scenario.steps_per_day / scenario.n_homes,
        "outdoor": [{"least": one.min(), "mean": one.mean(), "most": one.max()} for one in outdoor],
        "supply_share": None if supply is None else supply / load,
        **{key: scenario.arguments[key] for key in ("family", "reference_price", "elasticity")},
        **scenario.notes,
        **({"stays": _stay_facts(scenario)} if scenario.stay_files else {}),
    }


def _stay_facts(scenario: "DataScenario") -> list[dict[str, Any]]:
    """The notes on each log, with its span and zone, and the hour in which most cars arrive."""
    from gridenv.devices import ElectricVehicle
    from gridenv.scenarios.series.measured import Measured

    cars = (
        one
        for one in scenario.equipment.devices
        if isinstance(one, ElectricVehicle) and isinstance(one.arrival, Measured)
    )
    facts = []
    for note, file, car in zip(scenario.notes["stays"], scenario.stay_files, cars, strict=True):
        # A stay that is there from the first step mostly arrived in the episode before.
        steps = car.arrival.values[car.arrival.values > 0]
        hours = (scenario.start_hour + steps * 24 / scenario.steps_per_day) % 24
        usual = np.bincount(hours.astype(int)).argmax() if len(hours) else scenario.start_hour
        facts.append({**note, **file, "usual_plug_in_hour": int(usual)})
    return facts


def _report(facts: dict[str, Any]) -> str:
    """Each row is a label, a template and the values that fill it."""
    rows = [("Episode", "{homes} home(s), {steps} step(s) of {step_minutes:g} minutes", facts)]
    if facts["kind"] == "data":
        rows += _data_rows(facts)
    elif facts["kind"] == "fixed":
        rows.append(("Splits", "all play the same problem", {}))
    else:
        rows.append(("Splits", f"{', '.join(facts['splits'])}: each draws episodes of its own", {}))
    response = facts["price_response"]
    opening = "of the homes' own use, from" if response["changes"] else "homes use nothing at"
    change = "{change:+z.1%} at {multiple:g} times that; London's 2013 trial: {london_trial:+.1%}"
    capped = "supply is a hard cap; penalty {shortage_penalty:g} for each unit curtailed"
    rows += [
        ("Response", opening + " the usual price of {usual_price:.3g}", response),
        *(("", change, one) for one in response["changes"]),
        *(("Device", "{kind}, {entries} entries", one) for one in facts["devices"]),
        *(
            ("Feeder", "{homes} home(s), {max_power:g} kW{more}", {"more": ""} | one)
            for one in facts["feeders"]
        ),
        *(
            ("Per season", "{place}, shown here in the middle of its range", {"place": place})
            for place in facts.get("per_season", ())
        ),
        ("Batteries", "{mean_battery:.3g} on average; storage cost {storage_cost:g}", facts),
        ("Shortage", "bought at the spot price" if facts["spot_market"] else capped, facts),
        ("Plot", "{plot}", facts),
        *(("Warning", "{text}", {"text": text}) for text in facts["warnings"]),
    ]
    lines = [f"  {label:<14}{template.format_map(values)}" for label, template, values in rows]
    return "\n".join([f"{facts['name']}: a {facts['kind']} scenario", *lines])


def _data_rows(facts: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for source in facts["sources"]:
        columns = source["columns"]
        more = f" and {len(columns) - 3} more" if len(columns) > 3 else ""
        names = ", ".join(columns[:3]) + more
        own = source | {"names": names, "zone": source["timezone"] or "none"}
        yield source["field"], "{file}: {names}", own
        yield "", "{first} to {last}, every {step_minutes:g} minutes", own
        yield "", "times mark the {stamps} of a step; zone: {zone}", own
        yield "", "in {unit}" + ", converted to {read_as}" * (own["unit"] != own["read_as"]), own
        yield "", _READ_COUNTS, own
        if "resets" in own:
            yield "", "differences of running totals; resets: {resets}", own
        if "uneven_rows" in own:
            yield "", "readings at uneven times: {uneven_rows}", own
    for stays in facts.get("stays", ()):
        faulty = sum(len(lines) for key, lines in stays.items() if key.endswith("_lines"))
        names = ", ".join(dict.fromkeys(stays["columns"]))
        own = stays | {"names": names, "zone": stays["timezone"] or "none", "faulty": faulty}
        yield "stays", "{file}: {names}", own
        yield "", "{first} to {last}; zone: {zone}", own
        yield "", _STAY_COUNTS, own
        yield "", "{kwh_in_episodes:,.0f} kWh in episodes, at {homes} home(s)", own
        yield "", "most cars plug in during the hour from {usual_plug_in_hour:02}:00", own
    counts = ", ".join(f"{count} {split}" for split, count in facts["splits"].items())
    left_out = facts["left_out"]
    dates = ", ".join(left_out[:6]) + ", ..." * (len(left_out) > 6)
    kind = "metered" if any(one["field"] == "load" for one in facts["sources"]) else "synthetic"
    yield "Span", "{first_day} to {last_day}, " + (facts["timezone"] or "no zone"), facts
    yield "Splits", counts + " episodes, dealt {split_days} day(s) at a time", facts
    yield "Gaps", f"{len(left_out)} episode(s) left out: {dates}" if left_out else "none", {}
    yield "Homes", kind + ", {daily_kwh_per_home:.3g} kWh a day on average", facts
    yield "Utility", "{family}, elasticity {elasticity:g} at {reference_price:g} per kWh", facts
    for one in facts["outdoor"]:
        yield "Outdoor", "{least:.1f} to {most:.1f} °C, {mean:.1f} on average", one
    if facts["supply_share"] is not None:
        yield "Supply", "{supply_share:,.0%} of the homes' load", facts
