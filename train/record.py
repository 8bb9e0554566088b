"""Records the scores of a finished sweep, or with no folder those of the shipped agents.

python -m train.record leaderboard runs/leaderboard
python -m train.record shipped
"""

import argparse
from pathlib import Path

import gridenv
from gridenv.policies.agent import shipped_agents
from gridenv.report.boards import build_boards
from gridenv.report.loading import load_results
from gridenv.scenarios.names import BUILT_IN
from train.records import Board, board_of, by_seed, save_record

SHIPPED_CASES = (*((name, False) for name in BUILT_IN), ("ev-street-week", True))
SWEEPS = {name: f"train/{name}.toml" for name in ("leaderboard", "guided", "streets")}
SWEEPS["crisis"] = "runs/crisis/sweep.toml"


def boards_of_sweep(folder: Path) -> list[Board]:
    sheets, boards = load_results([folder]).sheets, []
    for board in build_boards(sheets):
        conditions = board.scores.scenario, board.scores.split, board.scores.households
        policies = {row.name: row.summary for row in board.rows}
        for row in policies:
            seeds = [
                sheet.scores.policies[sheet.run.settings["algorithm"]]
                for sheet in sheets
                if sheet.run and sheet.row == row
                if (sheet.scores.scenario, sheet.scores.split, sheet.scores.households)
                == conditions
            ]
            policies[row] |= by_seed(seeds) if seeds else {}
        boards.append(board_of(board.scores, policies))
    return boards


def boards_of_shipped_agents() -> list[Board]:
    return [
        board_of(gridenv.evaluate(name, shipped_agents(name, ahead), baselines=[], day_ahead=ahead))
        for name, ahead in SHIPPED_CASES
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=[*SWEEPS, "shipped"])
    parser.add_argument("folder", type=Path, nargs="?")
    args = parser.parse_args()
    if (args.folder is None) != (args.name == "shipped"):
        parser.error("Give a folder with the name of a sweep, and none with 'shipped'.")
    if args.folder:
        save_record(args.name, f"gridenv sweep {SWEEPS[args.name]}", boards_of_sweep(args.folder))
    else:
        save_record("shipped", "gridenv evaluate NAME", boards_of_shipped_agents())


if __name__ == "__main__":
    main()
