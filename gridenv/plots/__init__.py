"""Pictures of runs, streets and scenarios, and the frames that envs render."""
