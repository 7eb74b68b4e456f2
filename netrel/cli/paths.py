"""List the minimal paths: the least sets of components that keep the system working."""

import argparse

import netrel
from netrel.cli.cuts import add_arguments, list_family

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> None:
    """Print the counts by order and the likeliest paths."""
    list_family(args, "path", netrel.path_vectors if args.vectors else netrel.path_sets)
