"""The text of the tables that the page and the Markdown share."""

from typing import Any, NamedTuple

from gridenv.evaluation.results import ENERGY_METRICS, PROMISES, percent, skill_text, warning_lines
from gridenv.report.boards import Board
from gridenv.report.rows import BoardRow


class Cell(NamedTuple):
    text: str
    detail: str = ""  # an interval, or which seed


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Cell]]
    prose: tuple[int, ...] = (0,)  # the columns that are not numbers


def leaderboard(board: Board) -> Table:
    rows = [_leaderboard_cells(row, board.scores.episodes) for row in board.rows]
    header = [key for key in rows[0] if any(cells[key].text for cells in rows)]
    return Table(header, [[cells[key] for key in header] for cells in rows], (0, len(header) - 1))


def _leaderboard_cells(row: BoardRow, episodes: int) -> dict[str, Cell]:
    summary, seeds = row.summary, row.summary["seeds"]
    is_sampled = episodes * (seeds or 1) > 1

    def share(key: str, decimals: int) -> Cell:
        ends = summary[f"{key}_ci"]
        varies = is_sampled and ends and ends[0] != ends[1]
        detail = " to ".join(f"{100 * end:z.{decimals}f}" for end in ends) if varies else ""
        return Cell(percent(summary[key], decimals), detail)

    worst = Cell(percent(summary["worst_seed_gap"], 3), f"seed {summary['worst_seed']}")
    is_street = "loss_closed" in summary  # most of whose welfare is a constant
    tail = {
        title: Cell(_figure(summary[f"absolute_{key}"]) if is_street else percent(summary[key], 3))
        for title, key in (("median", "gap_median"), ("worst 5%", "gap_worst"))
        if episodes > 1
    }
    gaps = {
        "mean gap": share("gap", 3),
        **tail,
        "causal gap": share("causal_gap", 3) if "causal_gap" in summary else Cell(""),
        "IQM gap": share("gap_iqm", 3),
        "absolute gap": Cell(_figure(summary["absolute_gap"])),
        "gap closed": share("gap_closed", 0),
    }
    if is_street:
        if "causal_gap" in summary:
            gaps["causal gap"] = Cell(_figure(summary["absolute_causal_gap"]))
        first = {"absolute gap": gaps["absolute gap"], **tail}
        gaps = first | {"loss closed": share("loss_closed", 1)} | gaps
    return {
        "policy": Cell(row.name),
        **gaps,
        "curtailed": Cell(f"{summary['curtailed']:z.3f}"),
        "outlook skill": Cell("" if summary["outlook_skill"] is None else skill_text(summary)),
        "seeds": Cell(str(seeds or "")),
        "worst seed": worst if seeds else Cell(""),
        "training minutes": Cell(f"{summary['training_minutes']:.1f}" if seeds else ""),
        "decision time": Cell(duration(summary["decision_seconds"])),
        "knows": Cell(summary["knows"]),
    }


def energy(board: Board) -> Table:
    titles = {"return": "return"} | ENERGY_METRICS
    titles |= {
        k: PROMISES[k] for k in PROMISES if any(r.summary[k] is not None for r in board.rows)
    }
    rows = [[Cell(r.name), *(Cell(_figure(r.summary[key])) for key in titles)] for r in board.rows]
    return Table(["policy", *titles.values()], rows)


def remarks(board: Board) -> list[str]:
    """What is said under the leaderboard."""
    warnings = warning_lines({row.name: row.summary for row in board.rows})
    return [*warnings, *board.scores.bound_lines(), *board.notes]


def _figure(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9):z.4g}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    unit, scale = (
        ("s", 1) if seconds >= 0.9995 else ("ms", 1e3) if seconds >= 9.995e-4 else ("µs", 1e6)
    )
    return f"{seconds * scale:.3g} {unit}"
