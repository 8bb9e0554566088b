"""Trains a user's algorithm on a fixed suite of tasks, and gives it one score."""
