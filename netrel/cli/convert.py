"""Write a network in another format, or a system as an Open-PSA fault tree (.xml)."""

import argparse

import netrel
from netrel.cli import arguments
from netrel.cli.output import add_json, as_json, sizes
from netrel.model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_system(parser)
    parser.add_argument(
        "output", metavar="OUTPUT", help="a file, whose suffix picks the format, or a folder"
    )
    add_json(parser)
    arguments.add_criterion(parser)
    parser.add_argument(
        "--max-order", type=int, metavar="N", help="for .xml: only the cuts of up to N components"
    )


def run(args: argparse.Namespace) -> None:
    """Write the file and say what was written."""
    from netrel import export

    criterion = arguments.criterion(args)
    if export.is_fault_tree(args.output):
        system = arguments.system(args)
        if args.max_order is None:
            export.write(system, args.output, criterion=criterion)
        else:
            cuts = netrel.cut_sets(system, criterion, max_order=args.max_order)
            export.write(cuts, args.output, kind="cuts")
        counts, summary = {}, "an Open-PSA fault tree"
    elif criterion is not None or args.max_order is not None:
        raise InputError(f"{args.output}: only an .xml file takes a criterion or --max-order")
    else:
        net = arguments.network(args)
        export.write(net, args.output)
        counts = sizes(net)
        summary = ", ".join(f"{key}: {count}" for key, count in counts.items())
    if args.json:
        print(as_json({"path": args.output, **counts}))
    else:
        print(f"wrote {args.output} ({summary})")
