"""Records how the shipped agents do on other homes: python -m train.transfer"""

from typing import Any

import gridenv
from gridenv.policies.agent import shipped_agents
from gridenv.policies.catalogue import baseline
from gridenv.scenarios.builtin import solar_day, wind_spot
from gridenv.simulation.config import EnvConfig
from train.records import board_of, save_record


def main() -> None:
    boards = []
    for name, build in (("solar-day", solar_day), ("wind-spot", wind_spot)):
        home = gridenv.load_scenario(name)
        cases = {
            "Planning households": (home, "planning"),
            "200 homes": (build(homes=200), "reactive"),
        }
        for case, (scenario, households) in cases.items():
            options: dict[str, Any] = {"households": households}
            mpc = baseline("mpc", home, EnvConfig(**options))
            policies: dict[str, Any] = {
                key: shipped_agents(name)[key] for key in ("ppo", "ppo-guided")
            }
            policies["mpc"] = mpc
            scores = gridenv.evaluate(scenario, policies, baselines=[], episodes=200, **options)
            boards.append(board_of(scores, case=case))
    save_record("transfer", "python -m train.transfer", boards)


if __name__ == "__main__":
    main()
