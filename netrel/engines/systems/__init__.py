"""The reliability of a system that is given by its structure function."""
