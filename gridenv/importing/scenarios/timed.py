"""Builds a `DataScenario` from dated columns. Every default comes from training episodes alone."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError, within
from gridenv.importing.scenarios.columns import PRICES, Columns
from gridenv.importing.scenarios.device_data import measured_equipment
from gridenv.importing.scenarios.joining import join
from gridenv.importing.tables.doubts import GapWarning, warn
from gridenv.importing.tables.gaps import check_size as check_values
from gridenv.model.checks import number, numbers, whole
from gridenv.model.limits import check_size
from gridenv.scenario_files.values import checked_table, tables_in, to_numbers
from gridenv.scenarios import fitted
from gridenv.scenarios.calibration import rounded
from gridenv.scenarios.process import Clock, daily
from gridenv.scenarios.processes import home_sizes
from gridenv.scenarios.series.scenario import DataScenario
from gridenv.scenarios.series.splits import DEFAULT_SPLIT, Cut, EpisodeRules, cut

_HOMES = 20
_HOME_KWH_PER_DAY = 10.0
_PRICE_WITHOUT_MARKET = 0.1
_BATTERY_HOURS = 8  # of a home's mean load
_HOLDING_COST = 0.05  # of the reference price: what a full battery's last kWh costs for an hour
_MINUTES_PER_DAY = 1440


def build(table: dict[str, Any], sources: Sequence[Columns]) -> DataScenario:
    with within("[episodes]"):
        rules = _rules(table.pop("episodes", {}), any(k.repeat_weeks for k in sources))
    with within("[utility]"):
        utility = checked_table(
            table.pop("utility", {}), ("family", "elasticity", "reference_price")
        )
    name, timezone, homes = table.pop("name"), table.pop("timezone", None), table.pop("homes", None)
    listed: dict[str, Any] = {key: table.pop(key) for key in ("device", "feeder") if key in table}
    fields = _fixed_fields(table, {source.field for source in sources})

    joined = join(sources, _MINUTES_PER_DAY // rules.steps_per_day, timezone)
    is_complete = np.all([~np.isnan(one).any(axis=1) for one in joined.values], axis=0)
    episodes = cut(joined.clock, is_complete, rules)
    _check_repeats(sources, episodes, rules)
    training = episodes.splits == "train"
    parts = [one[episodes.rows] * k.scale for k, one in zip(sources, joined.values, strict=True)]

    meters = [part for k, part in zip(sources, parts, strict=True) if k.field == "load"]
    load = np.concatenate(meters, axis=2) if meters else _synthetic_load(homes, rules)
    if homes not in (None, load.shape[2]):
        raise InputError(f"homes is {homes!r}, but load has {load.shape[2]}. Leave homes out.")
    mean_load = (load[training] if meters else load).mean(axis=(0, 1))
    if not mean_load.any():
        raise InputError("load is zero in every training episode. Choose other columns.")
    series = {"load": load}
    for source, part in zip(sources, parts, strict=True):
        if source.field != "load" and source.device is None:
            with within(source.field):
                values = _sized(source, part, part[training], mean_load)
            series[source.field] = series.get(source.field, 0.0) + values

    equipment, stay_notes = measured_equipment(
        listed, sources, joined, episodes.rows, load.shape[2], 24 / rules.steps_per_day
    )

    known = [series[key][training] if key in series else fields.get(key) for key in PRICES]
    price = _reference_price(utility, [one for one in known if one is not None])
    steps_per_hour = rules.steps_per_day / 24
    usual_battery = _BATTERY_HOURS * steps_per_hour * mean_load
    battery = numbers("battery", fields.setdefault("battery", usual_battery), "non-negative")
    holding = _HOLDING_COST * price / steps_per_hour / (battery.mean() or usual_battery.mean())
    fields.setdefault("storage_cost", rounded(holding, 2))
    scenario = DataScenario(
        name=name,
        steps_per_day=rules.steps_per_day,
        shortage_penalty=fields.pop("shortage_penalty", price),
        max_use_factor=fields.pop("max_use_factor", 2.0),
        dates=episodes.dates.astype(str).tolist(),
        labels=episodes.splits.tolist(),
        series=series,
        fields=fields,
        family=utility.get("family", "isoelastic"),
        reference_price=price,
        elasticity=number("elasticity", utility.get("elasticity", 0.3), "positive"),
        notes={
            "timezone": joined.timezone,
            "split_days": episodes.block_days,
            "left_out": episodes.with_gaps.astype(str).tolist(),
            "sources": [note for k, note in enumerate(joined.notes) if k not in joined.stays],
            **({"stays": stay_notes} if stay_notes else {}),
        },
        start_hour=rules.start_hour,
        **equipment,
    )
    scenario.doubts = joined.doubts
    scenario.stay_files = [joined.notes[k] for k in joined.stays]
    if scenario.lowered_export_steps:
        scenario.notes = {**scenario.notes, "lowered_export_steps": scenario.lowered_export_steps}
    if count := len(episodes.with_gaps):
        warn(
            f"{name}: {count} episode(s) have gaps and are left out, from {episodes.with_gaps[0]}. "
            'To keep them, set fill = "linear", "previous" or "zero" on the series.'
            + " If some meters start late or end early, set min_coverage = 1 under [load]."
            * any(one.shape[2] > 1 for one in meters),
            GapWarning,
        )
    return scenario


def _rules(table: Any, has_repeats: bool) -> EpisodeRules:
    given = checked_table(table, ("hours", "start_hour", "step_minutes", "split", "stress"))
    hours = whole("hours", given.get("hours", 24), 1)
    minutes = whole("step_minutes", given.get("step_minutes", 60), 1)
    if _MINUTES_PER_DAY % minutes or 60 * hours % minutes:
        raise InputError(
            f"step_minutes is {minutes}. It must divide both a day and the episode's {hours} hours."
        )
    check_size(1, 60 * hours // minutes)
    start = number("start_hour", given.get("start_hour", 0), "non-negative")
    if start >= 24 or round(60 * start, 6) % minutes:
        raise InputError(
            f"start_hour is {start:g}. It must be below 24, and fall between two steps of "
            f"{minutes} minutes."
        )
    with within("split"):
        split = DEFAULT_SPLIT | checked_table(given.get("split", {}), DEFAULT_SPLIT)
        if sum(whole(name, count, 1) for name, count in split.items()) > 1000:
            raise InputError("Its counts add up to over 1,000. Give the weeks in one cycle.")
    stress = _date_ranges(given.get("stress", []))
    steps, steps_per_day = 60 * hours // minutes, _MINUTES_PER_DAY // minutes
    return EpisodeRules(steps, steps_per_day, split, stress, has_repeats, start)


def _date_ranges(given: Any) -> list[tuple[np.datetime64, np.datetime64]]:
    try:
        pairs = given if not given or isinstance(given[0], list) else [given]
        ranges = [[dt.date.fromisoformat(str(day)) for day in pair] for pair in pairs]
        if all(first <= last for first, last in ranges):
            return [(np.datetime64(first), np.datetime64(last)) for first, last in ranges]
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError("stress must list first and last days, as [[2021-02-01, 2021-02-28]].")


def _fixed_fields(table: Mapping[str, Any], dated: set[str]) -> dict[str, Any]:
    if not {"supply", "spot_price"} & {*table, *dated}:
        raise InputError("The homes have no energy to buy. Add supply, spot_price or both.")
    fields = {}
    for key, value in table.items():
        with within(key):
            if key == "max_use":
                raise InputError("With dated series it follows the load. Set max_use_factor.")
            if key == "load":
                raise InputError("Name a file with timestamps, or leave it out for made-up homes.")
            if tables_in(value):
                raise InputError('Beside dated series, give numbers or file = "...", no process.')
            fields[key] = to_numbers(value)
    return fields


def _check_repeats(sources: Sequence[Columns], episodes: Cut, rules: EpisodeRules) -> None:
    cycle = sum(rules.split.values()) * episodes.block_days
    span = episodes.dates[-1] - episodes.dates[0]
    for source in sources:
        period = 7 * (source.repeat_weeks or 0)
        if period % cycle and span >= np.timedelta64(period, "D"):
            raise InputError(
                f"{source.field} repeats every {period} days and the splits every {cycle}, so "
                "test readings would be trained on. Under [episodes], give a split whose counts "
                "add up to a divisor of repeat_weeks."
            )


def _synthetic_load(homes: Any, rules: EpisodeRules) -> Floats:
    """[1, T, n]: the fitted daily shape, in sizes that are the quantiles of a log-normal."""
    count = whole("homes", _HOMES if homes is None else homes, 1)
    check_size(count, rules.steps)
    clock = Clock(rules.steps_per_day, round(rules.start_hour * rules.steps_per_day / 24))
    shape = daily(fitted.HOME_SHAPE, rules.steps, clock)
    return np.outer(shape, home_sizes(count))[None] * _HOME_KWH_PER_DAY / rules.steps_per_day


def _sized(source: Columns, values: Floats, training: Floats, mean_load: Floats) -> Floats:
    """Add up a provider's columns, and scale to `share` of the load."""
    mean = training.mean(axis=(0, 1))
    if source.field != "rooftop_solar":
        values, mean, mean_load = values.sum(axis=2), mean.sum(), mean_load.sum(keepdims=True)
    elif len(mean) not in (1, len(mean_load)):
        raise InputError(f"It has {len(mean)} columns. Give one, or {len(mean_load)} by home.")
    if source.share is None:
        return values
    if not mean.any():
        raise InputError("It is zero in every training episode, so no share can be reached.")
    check_values(values.shape[0] * values.shape[1], len(mean_load), source.file)
    return np.asarray(values * (source.share * mean_load / np.where(mean > 0, mean, 1.0)))


def _reference_price(utility: Mapping[str, Any], markets: list[Any]) -> float:
    if "reference_price" in utility:
        return number("reference_price", utility["reference_price"], "positive")
    if not markets:
        return _PRICE_WITHOUT_MARKET
    median = float(np.median(numbers("the price", markets[0], "any")))
    if median <= 0:
        raise InputError(f"The median price is {median:g}. Set reference_price under [utility].")
    return rounded(median, 3)
