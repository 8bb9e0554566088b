"""Lets users' functions, torch modules and Stable-Baselines3 models play as they were trained."""
