"""The scenario format: TOML files, and the self-contained dicts that share their keys."""
