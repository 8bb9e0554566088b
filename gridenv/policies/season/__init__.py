"""The baselines of a season."""
