"""Minimal cuts and paths of any monotone state test, by Willie's loop of duals and tests."""
