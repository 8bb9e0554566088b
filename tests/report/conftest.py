from tests.causal.cases import short_fits  # noqa: F401 (a fixture)
