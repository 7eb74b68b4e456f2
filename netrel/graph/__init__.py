"""Algorithms on plain graphs in array form. They know nothing of probability."""
