import numpy as np
import pytest

from gridenv.compiled.elementary import asinh, exp, expm1, log, log1p
from gridenv.compiled.jit import owning_kernel


@owning_kernel
def table(values):
    found = np.empty((5, len(values)))
    for k in range(len(values)):
        found[0, k], found[1, k] = log(abs(values[k])), log1p(abs(values[k]))
        found[2, k], found[3, k] = exp(values[k]), expm1(values[k])
        found[4, k] = asinh(values[k])
    return found


@pytest.mark.parametrize(("largest", "tolerance"), [(2, 1e-15), (700, 1e-13)])
def test_against_numpy(largest, tolerance):
    sizes = np.append(np.geomspace(1e-300, largest, 5000), np.linspace(0.1, largest, 5000))
    values = np.append(sizes, -sizes)
    exact = np.log(abs(values)), np.log1p(abs(values)), np.exp(values), np.expm1(values)
    np.testing.assert_allclose(table(values), (*exact, np.arcsinh(values)), rtol=tolerance)
