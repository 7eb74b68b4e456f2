"""Write a network in another format."""

import argparse
from pathlib import Path

from netrel.cli import arguments
from netrel.cli.output import add_json, as_json, sizes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_system(parser)
    parser.add_argument(
        "output", metavar="OUTPUT", help="a file, whose suffix picks the format, or a folder"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    """Write the network and say what was written."""
    from netrel import io

    net = arguments.network(args)
    io.write(net, Path(args.output).expanduser())
    counts = sizes(net)
    if args.json:
        print(as_json({"path": args.output, **counts}))
    else:
        print(f"wrote {args.output} ({', '.join(f'{key}: {n}' for key, n in counts.items())})")
