"""Split a network into blocks and triconnected components."""

import argparse

from netrel.cli import arguments
from netrel.cli.output import add_json, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_system(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    """Print the decomposition."""
    from netrel.analysis.decomposition import decompose

    show(decompose(arguments.network(args)), args)
