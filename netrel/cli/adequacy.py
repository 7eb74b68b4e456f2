"""Compute the loss-of-load indices of a power system."""

import argparse
import csv
from pathlib import Path
from typing import Any

import netrel
from netrel.cli import arguments
from netrel.cli.output import as_table, show
from netrel.model.errors import InputError

_MOST_NODES = 20
_HOUR_COLUMNS = ("", "hour", "time", "timestamp")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    arguments.add_question(parser, table=True)
    parser.add_argument(
        "--profile",
        metavar="NAME_OR_FILE",
        help="hourly multipliers of the demands: a dataset's name, or a CSV file with one "
        "column for all nodes or one for each",
    )


def run(args: argparse.Namespace) -> None:
    """Print the indices of the system, and of the nodes that lose the most energy."""
    net, criterion = arguments.network(args), arguments.criterion(args)
    profile = None if args.profile is None else _profile(args.profile, set(map(str, net.nodes)))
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


def _profile(name: str, nodes: set[str]) -> Any:
    """Return a dataset's name, or the columns of a file."""
    path = Path(name).expanduser()
    if not path.is_file():
        if path.suffix or path.name != name:
            raise InputError(f"--profile {name}: no such file")
        return name
    lines = _lines(path)
    width = len(lines[0])
    has_header = width > 1 or not _is_number(lines[0][0])
    header = [cell.strip() for cell in lines[0]] if has_header else ["multiplier"]
    if len(set(header)) < width:
        raise InputError(f"{path} line 1: a column stands twice; the first line names the nodes")
    columns: dict[str, list[float]] = {
        title: [] for title in header if title in nodes or title.casefold() not in _HOUR_COLUMNS
    }
    for line, cells in enumerate(lines[has_header:], 1 + has_header):
        if len(cells) != width:
            raise InputError(f"{path} line {line}: {len(cells)} cells, but line 1 has {width}")
        for title, cell in zip(header, cells, strict=True):
            if title in columns:
                if not _is_number(cell):
                    raise InputError(f"{path} line {line}: {cell!r} is not a number")
                columns[title].append(float(cell))
    if len(columns) == 1 and not nodes & set(columns):
        return next(iter(columns.values()))
    return columns


def _lines(path: Path) -> list[list[str]]:
    try:
        lines = list(csv.reader(path.read_text(encoding="utf-8-sig").rstrip().splitlines()))
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path} is no CSV file in UTF-8: {error}") from None
    if not lines or not lines[0]:
        raise InputError(f"{path} line 1 is empty; give one multiplier a line")
    return lines


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
