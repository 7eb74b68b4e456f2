"""Compute the probability that a system works."""

import argparse

import netrel
from netrel.cli import arguments
from netrel.cli.output import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_question(parser)


def run(args: argparse.Namespace) -> None:
    """Print the reliability and the unreliability."""
    system, criterion = arguments.system(args), arguments.criterion(args)
    show(netrel.reliability(system, criterion, **arguments.options(args)), args)
