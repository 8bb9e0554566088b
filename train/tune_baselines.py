"""Tunes every built-in scenario's baselines and stores the result in the package.

python -m train.tune_baselines [SCENARIO ...] [--day-ahead] [--only BASELINE ...]
"""

import argparse

from gridenv import files
from gridenv.loading import load_scenario
from gridenv.policies.agent import shipped_name
from gridenv.policies.catalogue import BASELINES, TUNED_FILE, TUNED_FORMAT, suitable_baselines
from gridenv.policies.policy import Tuned
from gridenv.policies.tuning import tune
from gridenv.scenarios.builtin import city_week
from gridenv.scenarios.names import BUILT_IN
from gridenv.simulation.config import EnvConfig


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(BUILT_IN), help="default: all")
    parser.add_argument("--day-ahead", action="store_true", help="tune them for binding prices")
    parser.add_argument("--only", nargs="+", choices=BASELINES, help="keep the others as they are")
    args = parser.parse_args()
    for name in args.scenarios:
        scenario, tuned = load_scenario(name), {}
        # The same town in small gives many more weeks to tune on.
        stand_in = city_week(homes=20) if name == "city-week" else scenario
        for baseline in suitable_baselines(scenario, args.day_ahead):
            kind = BASELINES[baseline]
            if issubclass(kind, Tuned) and baseline in (args.only or BASELINES):
                found = tune(kind, stand_in, EnvConfig(day_ahead=args.day_ahead), thorough=True)
                tuned[baseline] = found.round(6).tolist()
                print(name, baseline, tuned[baseline], flush=True)
        stored = files.read_json(TUNED_FILE, TUNED_FORMAT)
        stored["scenarios"].setdefault(shipped_name(name, args.day_ahead), {}).update(tuned)
        files.replace(TUNED_FILE, files.to_json(stored, indent=1))


if __name__ == "__main__":
    main()
