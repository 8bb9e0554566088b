"""Figures 1 to 3 of the paper, and the convergence of the three solvers."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from gridenv.arrays import Floats
from gridenv.model.problem import Problem
from gridenv.oracles.distributed.gradient import solve_by_gradient
from gridenv.oracles.distributed.newton import solve_by_newton
from gridenv.oracles.interior.driver import ATTEMPTS, attempt
from gridenv.oracles.paper.control import solve_control
from gridenv.oracles.propositions import spot_purchase, spot_threshold

# The paper sketches Figure 1 with no numbers. Both costs here give a steady level of 1.
_CHARGED = Problem(np.full(14, 2.0), battery=10, max_use=2.5, initial_charge=10, storage_cost=0.01)
_ENDINGS = {
    "P = 0.5 z: empties, then holds u": replace(_CHARGED, unit_cost=np.array(0.5)),
    "P = 0.25 z²: drains until the horizon": replace(_CHARGED, quadratic_cost=np.array(0.5)),
}
KAPPAS = np.arange(5, 151) / 100
SCALINGS = {"σ(0) scaled": slice(0, 1), "σ(2) scaled": slice(2, 3), "all of σ scaled": slice(None)}
_LINES = ("-", "--", "-.")


def control_figure() -> Figure:
    """Figure 1: both endings of case (i)."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(3, 2))
    for (controls, battery), (title, problem) in zip(panels.T, _ENDINGS.items(), strict=True):
        best = solve_control(problem)
        controls.plot(best.consumption[0], "o-", label="use x*")
        controls.plot(best.purchase[0], "s--", label="purchase z*", markersize=4)
        controls.axhline(best.steady_level, color="grey", linewidth=0.8, label="steady level u")
        controls.set_title(title)
        battery.plot(np.r_[problem.initial_charge, best.storage[0]], "o-", color="C2")
        battery.set_xlabel("step t")
    panels[0, 0].set_ylabel("energy in the step")
    panels[1, 0].set_ylabel("battery y*")
    panels[0, 1].legend()
    return figure


def purchases(problem: Problem, scaled: slice, kappas: Floats) -> Floats:
    """‖[Σz − C]⁺‖₁ for each κ, when σ is θ* with its `scaled` steps multiplied by κ."""
    tariffs = np.tile(spot_threshold(problem), (len(kappas), 1))
    tariffs[:, scaled] *= kappas[:, None]
    return np.array([spot_purchase(replace(problem, spot_price=row)).sum() for row in tariffs])


def sensitivity_figure(problem: Problem) -> Figure:
    """Figures 2 and 3: the energy bought against κ."""
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for (label, scaled), line in zip(SCALINGS.items(), _LINES, strict=True):
        axes.plot(KAPPAS, purchases(problem, scaled, KAPPAS), line, label=label)
    axes.set(xlabel="κ = σ / θ*", ylabel="energy bought, ‖[Σz − C]⁺‖₁", title=name_of(problem))
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def _interior_history(problem: Problem) -> Floats:
    """Welfare and bound [2, iterations], from runs that are cut ever later."""
    tables, tuning = problem.tables, ATTEMPTS[0]
    counts = range(1, attempt(tables, tuning).iterations + 1)
    runs = [attempt(tables, tuning._replace(most_iterations=count)) for count in counts]
    return np.array([[run.welfare for run in runs], [run.upper_bound for run in runs]])


def convergence_figure(problems: tuple[Problem, ...]) -> Figure:
    """Each solver's certified gap by iteration."""
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    panels = figure.subplots(1, len(problems), sharey=True, squeeze=False)[0]
    for axes, problem in zip(panels, problems, strict=True):
        histories = {
            "interior point": _interior_history(problem),
            "gradient projection": np.array(solve_by_gradient(problem).history),
            "distributed Newton": np.array(solve_by_newton(problem).history),
        }
        for (label, (welfare, bound, *_)), line in zip(histories.items(), _LINES, strict=True):
            gaps = np.abs(bound - welfare)
            axes.semilogy(np.arange(1, len(gaps) + 1), gaps, line, label=label)
        axes.set(xlabel="iteration", title=name_of(problem))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("|upper bound − welfare|")
    panels[-1].legend()
    return figure


def name_of(problem: Problem) -> str:
    """A problem as Table I names it."""
    return f"n = {problem.n_homes}, t_f = {problem.n_steps - 1}"
