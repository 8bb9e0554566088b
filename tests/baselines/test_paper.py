"""The paper's figures and tables."""

import numpy as np
import pytest

from baselines import paper
from baselines.paper_figures import control_figure, sensitivity_figure
from tests.problems import PAPER_LARGE, PAPER_SMALL


@pytest.mark.parametrize(
    ("problem", "bought"), [(PAPER_SMALL, [25.0, 12.679, 0]), (PAPER_LARGE, [56.0, 30.583, 0])]
)
def test_figures_two_and_three_buy_only_below_the_threshold(problem, bought):
    first, third, every = sensitivity_figure(problem).axes[0].lines
    for line in (first, third, every):
        kappas, purchases = line.get_data()
        # A step with σ = θ* is a tie, which the solver resolves only to the root of its gap.
        assert purchases[kappas >= 1].max() < 1e-3
        assert purchases[kappas < 1].min() > 1e-2
        assert (np.diff(purchases[kappas <= 1]) < 1e-6).all()
    assert every.get_ydata()[kappas > 1].max() < 1e-6  # no step is tied
    assert not np.allclose(first.get_ydata(), third.get_ydata(), atol=0.1)
    assert np.interp([0.5, 0.8, 1.2], *every.get_data()) == pytest.approx(bought, abs=1e-3)


def test_figure_one_shows_both_endings_of_case_one():
    settles, drains, *batteries = control_figure().axes
    for controls, battery in zip((settles, drains), batteries, strict=True):
        use, purchase, steady = (line.get_ydata() for line in controls.lines)
        assert steady[0] == pytest.approx(1)
        assert use[0] > 1 > purchase[0]
        assert (use[-1] - purchase[-1] < 1e-9) == (controls is settles)
        assert battery.lines[0].get_ydata()[[0, -1]] == pytest.approx([10, 0], abs=1e-9)


@pytest.mark.usefixtures("no_causal_bound", "shared_optima")
def test_one_command_draws_the_figures_and_prints_the_tables(tmp_path, capsys):
    paper.main(["--figures", str(tmp_path)])
    printed = capsys.readouterr().out
    drawn = {path.name for path in tmp_path.iterdir()}
    assert drawn == {"figure-1.png", "figure-2.png", "figure-3.png", "convergence.png"}
    for expected in ("SYS_GREEDY", "23.052166", "41.300900", "0.254605 | 0.197052", "0.381275"):
        assert expected in printed
