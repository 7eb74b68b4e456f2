"""Sweeps: take the variables one by one, with a probability for each summary of the past."""
