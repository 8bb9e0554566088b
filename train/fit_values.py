"""Fits each built-in random scenario's value function, and stores it in the package.

python -m train.fit_values [SCENARIO ...]
"""

import argparse

from gridenv import files
from gridenv.causal.catalogue import SHIPPED, to_bytes
from gridenv.causal.fitting import fit
from gridenv.loading import load_scenario
from gridenv.scenarios.builtin import city_week

ROUNDS = {
    "paper-small-noisy": 300,
    "paper-large-noisy": 300,
    "solar-day": 1500,
    "wind-spot": 800,
    "city-week": 500,
    "ev-street": 300,
    "winter-street": 300,
    "solar-street": 300,
    "ev-street-week": 200,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(ROUNDS), help="default: all")
    for name in parser.parse_args().scenarios:
        # The same town in small gives many more weeks to learn from.
        scenario = city_week(homes=40) if name == "city-week" else load_scenario(name)
        files.replace(SHIPPED / f"{name}.npz", to_bytes(fit(scenario, ROUNDS.get(name, 300))))
        print(name, flush=True)


if __name__ == "__main__":
    main()
