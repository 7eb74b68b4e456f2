"""Adequacy of a power system: how often load is shed, how much, and where."""
