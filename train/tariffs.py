"""Records the example tariffs' scores, and who pays in the season: python -m train.tariffs"""

import gridenv
from gridenv.policies.agent import shipped_agents
from train.records import FOLDER, board_of, save_record

EXAMPLES = FOLDER.parents[1] / "examples" / "tariffs"
CHART = FOLDER.parent / "figures" / "who-pays.png"
COMMAND = "python -m train.tariffs"


def main() -> None:
    tariffs = {file.stem: file for file in sorted(EXAMPLES.glob("*.toml"))}
    boards = [
        board_of(gridenv.evaluate(name, tariffs, baselines=["flat", "spot", tuned]))
        for name, tuned in (("ev-street", "network-charge"), ("unknown-street", "fixed-tariff"))
    ]
    save_record("tariffs", COMMAND, boards)
    found = gridenv.who_pays("unknown-street", shipped_agents("unknown-street")["learned"])
    heading = {"scenario": "unknown-street", "split": "test", "case": "", "fee": found.fee}
    save_record("who-pays", COMMAND, [heading | {"by_kind": found.by_kind(), "policies": {}}])
    CHART.unlink(missing_ok=True)
    found.draw(CHART)


if __name__ == "__main__":
    main()
