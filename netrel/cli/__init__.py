"""The command line: `netrel VERB FILE_OR_DATASET`."""

from netrel.cli.program import main

__all__ = ["main"]
