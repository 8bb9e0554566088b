"""Fits the built-in processes to the ERCOT, London and Norwegian files.

    python -m baselines.fit_processes DIR

It prints the constants of `gridenv/scenarios/fitted.py`. docs/scenarios.md describes the method.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from gridenv.arrays import Floats

SPIKE = 4.0  # times the usual price at that hour


def persistence(series: Floats) -> float:
    """The correlation between one hour and the next, passing over NaN."""
    return float(pd.Series(series.ravel()).autocorr())


def fit_solar(days: Floats) -> dict[str, Any]:
    """Clouds are the share of a clear sky, taken as 5% above the best of the 15 days around."""
    clear = 1.05 * pd.DataFrame(days).rolling(15, center=True, min_periods=1).max().to_numpy()
    shape = clear.mean(axis=0) / clear.mean(axis=0).max()
    clearness = np.full(days.shape, np.nan)
    clearness[:, shape > 0.6] = logit(days[:, shape > 0.6] / clear[:, shape > 0.6])
    return {
        "SOLAR_SHAPE": np.where(shape < 0.01, 0, shape),
        "CLEARNESS": np.nanmean(clearness),
        "CLOUD_VARIATION": np.nanstd(clearness),
        "CLOUD_PERSISTENCE": persistence(clearness),
    }


def fit_wind(days: Floats) -> dict[str, Any]:
    """Output as a share of a capacity 5% above the record, on the logit scale."""
    level = logit(days / (1.05 * days.max()))
    rest = level - level.mean(axis=0)
    return {
        "WIND_LEVEL": level.mean(axis=0),
        "WIND_VARIATION": rest.std(),
        "WIND_PERSISTENCE": persistence(rest),
    }


def fit_prices(days: Floats) -> dict[str, Any]:
    """Log prices about each hour's median, with spikes counted apart."""
    usual = np.median(days, axis=0)
    ratio = days / usual
    rest = np.log(np.where((ratio > 0) & (ratio < SPIKE), ratio, np.nan))
    return {
        "PRICE_SHAPE": usual / usual.mean(),
        "PRICE_VARIATION": np.nanstd(rest),
        "PRICE_PERSISTENCE": persistence(rest),
        "SPIKE_PERCENT": 100 * (ratio >= SPIKE).mean(),
        "SPIKE_SIZE": np.median(ratio[ratio >= SPIKE]),
    }


def fit_homes(days: Floats) -> dict[str, Any]:
    """`days` is [day, hour, home]."""
    daily = days.sum(axis=1)
    return {
        "HOME_SHAPE": days.mean(axis=(0, 2)) / days.mean(),
        "HOME_SIZE_VARIATION": np.log(daily.mean(axis=0)).std(),
        "BUDGET_VARIATION": np.median(np.log(daily).std(axis=0)),
    }


def fit_stays(stays: pd.DataFrame) -> dict[str, Any]:
    """From the stays at home on Sunday to Thursday nights that last past midnight.

    The chance counts each driver's nights from their first stay to their last.
    """
    night = (stays["plugin_local"] - pd.Timedelta(hours=12)).dt.normalize()
    is_weeknight = night.dt.day_of_week.isin([6, 0, 1, 2, 3])
    hours_in, hours_out = (
        (stays[column] - night) / pd.Timedelta(hours=1)
        for column in ("plugin_local", "plugout_local")
    )
    nights = night[is_weeknight].groupby(stays["user"])
    spans = (nights.max() - nights.min()).dt.days * 5 / 7 + 1
    kept = is_weeknight & (hours_in < 30) & (hours_out > 24) & (stays["energy_kwh"] >= 1)
    morning, energy = hours_out[kept] - 24, np.log(stays["energy_kwh"][kept].to_numpy())
    return {
        "PLUG_IN_CHANCE": (nights.nunique() / spans).clip(upper=1).mean(),
        "PLUG_IN_HOUR": hours_in[kept].mean(),
        "PLUG_IN_VARIATION": hours_in[kept].std(),
        "PLUG_OUT_HOUR": morning[morning < 12].mean(),
        "PLUG_OUT_VARIATION": morning[morning < 12].std(),
        "PLUG_OUT_LATE": (morning >= 12).mean(),
        "CHARGE_MEDIAN": np.exp(energy.mean()),
        "CHARGE_VARIATION": energy.std(),
    }


def fit_winter(days: Floats) -> dict[str, Any]:
    """Temperatures about each hour's mean."""
    rest = days - days.mean(axis=0)
    return {
        "WINTER_MEAN": days.mean(),
        "WINTER_SHAPE": days.mean(axis=0) - days.mean(),
        "WINTER_VARIATION": rest.std(),
        "WINTER_PERSISTENCE": persistence(rest),
    }


def fit(folder: Path) -> dict[str, Any]:
    """The hourly files start at local midnight; daylight saving is ignored."""
    ercot = pd.read_csv(folder / "ercot_2021_2022_hourly.csv")
    homes = pd.read_csv(folder / "london_2013_households_hourly.csv").filter(like="flat_")
    solar, wind, prices = (
        ercot[column].to_numpy().reshape(-1, 24)
        for column in ("solar_mw", "wind_mw", "price_usd_per_mwh")
    )
    whole_days = homes.to_numpy()[: len(homes) // 24 * 24].reshape(-1, 24, homes.shape[1])
    # Prices are those of 2022: February 2021 would swamp the rest.
    found = fit_solar(solar) | fit_wind(wind) | fit_prices(prices[365:]) | fit_homes(whole_days)
    times = ["plugin_local", "plugout_local"]
    stays = pd.read_csv(folder / "norway_ev_sessions.csv", parse_dates=times).dropna()
    outdoor = pd.read_csv(folder / "london_2013_temperature_hourly.csv")["temperature_c"]
    winter = np.roll(outdoor.to_numpy().reshape(-1, 24), 31, axis=0)[:90]  # December to February
    found |= fit_stays(stays[stays["charger"] == "Private"]) | fit_winter(winter)
    return {name: np.round(value, 2).tolist() for name, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the CSV files are")
    for name, value in fit(parser.parse_args().folder).items():
        print(f"{name} = {tuple(value) if isinstance(value, list) else value}")


if __name__ == "__main__":
    main()
