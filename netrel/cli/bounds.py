"""Bound the unreliability from minimal cuts and paths."""

import argparse

import netrel
from netrel.cli import arguments
from netrel.cli.output import add_formats, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_system(parser)
    add_formats(parser)
    arguments.add_criterion(parser)
    parser.add_argument("--max-order", type=int, metavar="N", help="use the cuts up to this order")
    parser.add_argument("--depth", type=int, default=3, metavar="K", help="Bonferroni's depth (3)")
    arguments.add_options(parser)


def run(args: argparse.Namespace) -> None:
    """Print each bound with its assumption."""
    system, criterion = arguments.system(args), arguments.criterion(args)
    limits = {"max_order": args.max_order, "depth": args.depth, **arguments.options(args)}
    show(netrel.bounds(system, criterion, **limits), args)
