from tests.sweeps.conftest import launch  # noqa: F401
