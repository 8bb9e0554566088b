import csv
import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.report.folders import edit, report, scenario, write_run

MARKUP = "<script>alert(1)</script>" + "W" * 60
NAMES = [MARKUP, "=1+1", r"$\x$ |*a*" + "\n;@b"]
# Shows the page at a phone's width, and writes what the browser made of it into its own body.
PROBE = """<iframe width="360" height="700" srcdoc="%s" onload="
  const page = this.contentDocument, all = (query) => [...page.querySelectorAll(query)];
  document.body.textContent = JSON.stringify({
    titles: all('h2').map((title) => title.textContent),
    rows: all('section:first-of-type [aria-label=Leaderboard] tbody th').map((r) => r.textContent),
    scripts: page.scripts.length,
    drawn: all('img').map((image) => image.naturalWidth > 0),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for number, name in enumerate(NAMES):
        write_run(folder / str(number), scenario(name), row=name, action=0.9)
    assert report(folder, "--csv", folder / "rows.csv") == 0
    return folder


def test_names_stay_text_in_the_page_which_needs_nothing_else(runs):
    page = (runs / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert f"<h2>{html.escape(MARKUP)}</h2>" in page
    assert set(re.findall(r'(?:src|href)="(data:|.)', page)) == {"data:", "#"}


def test_names_stay_text_in_csv_and_numbers_stay_numbers(runs):
    with (runs / "rows.csv").open(newline="", encoding="utf-8") as file:
        agents = [row for row in csv.DictReader(file) if row["seeds"]]
    inert = {MARKUP, "'=1+1", NAMES[2].replace(";", ";'")}
    assert {row["scenario"] for row in agents} == {row["policy"] for row in agents} == inert
    assert all(float(row["gap_closed_low"]) < float(row["gap_closed"]) < 0 for row in agents)


def test_names_stay_text_in_markdown(runs, capsys):
    assert report(runs) == 0
    text = capsys.readouterr().out
    assert "<" not in text
    assert "### =1+1: 8 test episodes, reactive households" in text
    assert r"| \$\\x\$ \|\*a\* ;@b | " in text
    lines = [line for line in text.splitlines() if line.startswith("|")]
    assert len(lines) == 15
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in lines}) == 1


def test_greedy_bounds_are_shown_where_they_apply(tmp_path, capsys):
    write_run(tmp_path / "run", {"format": 1, "built_in": "paper-small"})
    assert report(tmp_path) == 0
    assert "Valid bound" in capsys.readouterr().out
    assert "Valid bound" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_only_an_earlier_report_is_replaced(runs, capsys):
    assert report(runs, "--csv", runs / "rows.csv") == 0
    scores = runs / "0" / "scores.json"
    before = scores.read_bytes()
    assert report(runs, "--csv", scores) == 2
    assert "not a gridenv report" in capsys.readouterr().err
    assert scores.read_bytes() == before


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_the_page_in_a_browser(runs, tmp_path):
    probe = tmp_path / "probe.html"
    page = (runs / "report.html").read_text(encoding="utf-8")
    probe.write_text('<meta charset="utf-8">' + PROBE % html.escape(page), encoding="utf-8")
    offline = ["quic", "background-networking", "component-update", "sync"]
    command = [
        *("chromium", "--headless", "--disable-gpu", "--no-first-run"),
        *(f"--disable-{feature}" for feature in offline),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        *(f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probe.as_uri()),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
    assert json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1])) == {
        "titles": sorted(NAMES),
        "rows": ["optimal", "greedy", NAMES[2]],
        "scripts": 0,
        "drawn": [True] * 30,  # each scenario: a curve, and three charts of three episodes
        "overflow": 0,
    }


def test_boards_with_different_scores_keep_their_columns_in_csv(tmp_path):
    street = {"format": 2, "feeder": [{"homes": "all", "max_power": 3}]}
    written = {
        "a": write_run(tmp_path / "a", scenario("a")),
        "b": write_run(tmp_path / "b", scenario("b", **street)),
    }
    assert report(tmp_path, "--csv", tmp_path / "rows.csv") == 0
    with (tmp_path / "rows.csv").open(newline="", encoding="utf-8") as file:
        agents = {row["scenario"]: row for row in csv.DictReader(file) if row["seeds"]}
    for name, policies in written.items():
        for key in ("revenue", "outlook_skill", "absolute_gap_median", "absolute_gap_worst"):
            assert float(agents[name][key]) == pytest.approx(policies["ppo"][key])
    assert agents["a"]["loss_closed"] == "" != agents["b"]["loss_closed"]


def test_the_page_marks_a_misleading_agent_and_says_how_typical_its_episodes_are(tmp_path):
    write_run(tmp_path / "run")

    def mislead(scores):
        agent, optimal = scores["policies"]["ppo"], scores["policies"]["optimal"]
        agent["outlook_skill"] = -0.4
        agent["returns"] = [best - k for k, best in enumerate(optimal["returns"])]

    edit(tmp_path / "run" / "scores.json", mislead)
    assert report(tmp_path) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "-0.40*" in page and "* Its outlook misleads" in page
    assert "<b>Episode 3.</b> Here ppo has a larger gap than in 31% of its 8 episodes." in page
