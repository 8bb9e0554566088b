"""Leaderboards as an HTML page, as Markdown and as CSV. A user's text stays text in each."""

import csv
import html
import io
import re
from collections.abc import Sequence
from typing import Any

import jinja2

from gridenv.report import charts, tables
from gridenv.report.boards import Board
from gridenv.report.comparisons import Comparison

FORMAT = 1
CSV_START = "format,scenario,"
PAGE_START = "<!doctype html>\n<!-- gridenv report -->"


def to_page(boards: list[Board], notes: list[str], comparisons: Sequence[Comparison] = ()) -> str:
    """One file, which needs no other and no network."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gridenv.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = templates.get_template("page.html")
    body = template.render(
        boards=boards, notes=notes, comparisons=comparisons, charts=charts, tables=tables
    )
    return f"{PAGE_START}\n{body}\n"


def to_markdown(
    boards: list[Board], notes: list[str], comparisons: Sequence[Comparison] = ()
) -> str:
    sections = [(f"Benchmark {one.suite}", one.table(), one.remarks()) for one in comparisons]
    sections += [
        (f"{board.title}: {board.conditions}", tables.leaderboard(board), tables.remarks(board))
        for board in boards
    ]
    blocks = []
    for title, table, remarks in sections:
        rule = [":--" if k in table.prose else "--:" for k in range(len(table.header))]
        header = [*map(_literal, table.header)]
        lines = [header, rule, *([_cell(cell) for cell in row] for row in table.rows)]
        blocks += [
            f"### {_literal(title)}",
            "\n".join(f"| {' | '.join(line)} |" for line in lines),
            *map(_literal, remarks),
        ]
    return "\n\n".join([*blocks, *map(_literal, notes)])


def _cell(cell: tables.Cell) -> str:
    return _literal(f"{cell.text} ({cell.detail})" if cell.detail else cell.text)


def _literal(text: str) -> str:
    one_line = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", html.escape(one_line, quote=False))


def to_csv(boards: list[Board], comparisons: Sequence[Comparison] = ()) -> str:
    records = [
        {"format": FORMAT, **board.heading(), "policy": row.name, **_flat(row.summary)}
        for board in boards
        for row in board.rows
    ]
    records += [{"format": FORMAT} | one for found in comparisons for one in found.records()]
    stream = io.StringIO()
    # Boards differ in their scores: only a street has loss_closed, for one.
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for one in records for key in one)))
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in one.items()} for one in records)
    return stream.getvalue()


def _flat(summary: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in summary.items():
        if key.endswith("_ci"):
            stem = key.removesuffix("_ci")
            flat[f"{stem}_low"], flat[f"{stem}_high"] = value or (None, None)
        elif key != "settings":
            flat[key] = value
    return flat


def _inert(value: Any) -> Any:
    """A spreadsheet takes text for a formula by its first sign, unless an apostrophe leads.

    Where the list separator is a semicolon, a cell can also begin in the middle of a name.
    """
    if not isinstance(value, str):
        return value
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", value)
