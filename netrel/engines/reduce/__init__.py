"""Reductions: they shrink a problem to the cores that need a sweep or a partition."""
