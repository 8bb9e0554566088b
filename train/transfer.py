"""How the shipped agents, trained on 20 reactive homes, do elsewhere: python -m train.transfer"""

from typing import Any

import gridenv
from baselines.paper import markdown
from gridenv.evaluation.results import percent
from gridenv.policies.agent import shipped_agents
from gridenv.policies.catalogue import baseline
from gridenv.scenarios.builtin import solar_day, wind_spot
from gridenv.simulation.config import EnvConfig


def main() -> None:
    rows = []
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
            gaps = (percent(scores.policies[key]["gap"], 2) for key in (*policies, "greedy"))
            rows.append([f"`{name}`", case, *gaps])
    print(markdown(["Scenario", "Tested on", "PPO", "Guided PPO", "MPC", "Greedy"], rows))


if __name__ == "__main__":
    main()
