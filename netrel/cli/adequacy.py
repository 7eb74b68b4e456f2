"""Compute the loss-of-load indices of a power system."""

import argparse
from pathlib import Path
from typing import Any

import netrel
from netrel.cli import arguments
from netrel.cli.output import as_table, show
from netrel.model.errors import InputError

_MOST_NODES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_question(parser, table=True)
    parser.add_argument(
        "--profile",
        metavar="NAME_OR_FILE",
        help="hourly multipliers of the demands: a dataset's name, or a table with one "
        "column for all nodes or one for each",
    )


def run(args: argparse.Namespace) -> None:
    """Print the indices of the system, and of the nodes that lose the most energy."""
    net, criterion = arguments.network(args), arguments.criterion(args)
    profile = None if args.profile is None else _profile(args, set(map(str, net.nodes)))
    result = netrel.adequacy(net, criterion, profile=profile, **arguments.options(args))
    show(result, args)
    if args.json or args.csv:
        return
    worst = sorted(result.nodes.items(), key=lambda item: -item[1]["eens"])
    rows = [
        {"node": str(node), **{name: figure.brief() for name, figure in row.items()}}
        for node, row in worst[:_MOST_NODES]
    ]
    print(f"\n{as_table(rows)}")
    if len(worst) > len(rows):
        print(f"and {len(worst) - len(rows)} more; --csv gives all")


def _profile(args: argparse.Namespace, nodes: set[str]) -> Any:
    """Return a dataset's name, or the columns of a file."""
    from netrel.io import hints, profile_table

    name, path = args.profile, Path(args.profile).expanduser()
    if not path.is_file():
        if path.suffix or path.name != name:
            raise InputError(f"--profile {name}: no such file")
        return name
    with hints.given(args.encoding):
        return profile_table.read(path, nodes)
