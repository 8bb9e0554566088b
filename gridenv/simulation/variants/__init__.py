"""The action maps and rewards of guided, day-ahead and shaped play, and a user's own utility."""
