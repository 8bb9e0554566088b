"""Tries the solver on seeded problems: how often it fails, its gaps, and its distance from CVXPY.

python -m baselines.solver_trials
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterable

from baselines import seeded
from baselines.cvxpy_model import optimum
from gridenv import Problem, SolverError, solve

Kind = Callable[[int], Problem]


def statuses(kind: Kind, seeds: Iterable[int]) -> tuple[Counter[str], float]:
    """How many problems ended in each status, and the largest gap."""
    counts: Counter[str] = Counter()
    largest = 0.0
    for seed in seeds:
        try:
            best = solve(kind(seed))
        except SolverError:
            counts[f"SolverError at seed {seed}"] += 1
        else:
            counts[best.status] += 1
            largest = max(largest, best.gap)
    return counts, largest


def distance_from_cvxpy(problem: Problem) -> float:
    """Relative to the optimum, or to 0.1 where it is smaller, as CVXPY resolves no less."""
    reference = optimum(problem)
    return abs(solve(problem).welfare - reference) / max(abs(reference), 0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compared", type=int, default=600, help="of each kind of street")
    parser.add_argument("--solved", type=int, default=10_000, help="further problems of each kind")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # many of these problems are odd on purpose
    for kind in (seeded.operated_street, seeded.street):
        furthest = max((distance_from_cvxpy(kind(k)) for k in range(args.compared)), default=0)
        print(f"{args.compared:,} {kind.__name__}s: at most {furthest:.1e} from CVXPY")
    for kind in (seeded.operated_street, seeded.street, seeded.district):
        counts, largest = statuses(kind, range(args.compared, args.compared + args.solved))
        print(f"{args.solved:,} {kind.__name__}s: {dict(counts)}, largest gap {largest:.1e}")


if __name__ == "__main__":
    main()
