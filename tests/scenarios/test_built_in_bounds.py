"""Other tests score the built-in scenarios with `no_causal_bound`. Here each gets its own bound."""

import pytest

import gridenv
from gridenv.scenarios.names import BUILT_IN

SYNTHETIC = [name for name in BUILT_IN if not name.startswith("simbench")]


@pytest.mark.long
@pytest.mark.parametrize("name", SYNTHETIC)
def test_the_causal_bound_is_nearer_the_optimum_than_greedy_is(name):
    if gridenv.load_scenario(name).deterministic:
        assert gridenv.evaluate(name, baselines=[]).causal_bound is None
    else:
        scores = gridenv.evaluate(name, baselines=[], episodes=2)
        unavoidable = abs(scores.causal_bound["absolute_gap"])
        assert 0 < unavoidable < scores.policies["greedy"]["absolute_gap"]
