"""Parse the command line, run one verb, and turn what goes wrong into an exit status.

A verb is a module with a one-line docstring, `add_arguments(parser)` and `run(args)`. It imports
heavy modules only inside `run`, so that help is instant.
"""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack

from netrel.base.errors import InputError, ModelWarning
from netrel.cli import (
    adequacy,
    benchmark,
    bounds,
    capacity_credit,
    compare,
    compiling,
    contingencies,
    convert,
    cuts,
    datasets,
    decompose,
    frequency,
    importance,
    nodes,
    pairs,
    paths,
    reinforce,
    reliability,
    report,
)
from netrel.cli.output import tell

VERBS = {
    "reliability": reliability,
    "decompose": decompose,
    "cuts": cuts,
    "paths": paths,
    "importance": importance,
    "bounds": bounds,
    "frequency": frequency,
    "adequacy": adequacy,
    "contingencies": contingencies,
    "compare": compare,
    "capacity-credit": capacity_credit,
    "nodes": nodes,
    "pairs": pairs,
    "reinforce": reinforce,
    "report": report,
    "benchmark": benchmark,
    "convert": convert,
    "datasets": datasets,
    "compile": compiling,
}

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141

_OBJECTS_A_COLLECTION = 10_000
"""At Python's 700, the cycle collector takes a seventh of a short run, mostly on what is loaded."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for names that it cannot encode
    if argv is None:  # the process is ours, and need not collect its garbage as it ends
        atexit.register(gc.freeze)
        gc.set_threshold(_OBJECTS_A_COLLECTION)
    try:
        status = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout again on exit, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except InputError as error:
        tell(f"error: {error}")
        return BAD_INPUT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        tell(f"error: {place}{error.strerror or error}")
        return BAD_INPUT
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        args = _parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    with warnings.catch_warnings(), ExitStack() as args.to_close:
        warnings.simplefilter("default", ModelWarning)
        warnings.showwarning = _show_warning
        VERBS[args.verb].run(args)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="netrel",
        description="Reliability of networks: exact where possible, guaranteed bounds where not.",
        epilog="Try: netrel reliability rts79. Each verb has a --help of its own.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    verbs = parser.add_subparsers(dest="verb", metavar="VERB", title="verbs", required=True)
    for name, verb in VERBS.items():
        verb.add_arguments(
            verbs.add_parser(name, help=verb.__doc__, description=verb.__doc__, allow_abbrev=False)
        )
    return parser


class _Version(argparse.Action):
    """Looks the version up only when asked, which spares every other run the import."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"netrel {version('netrel')}")
        except PackageNotFoundError:
            print("netrel (not installed)")
        parser.exit()


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    tell(f"warning: {' '.join(str(message).splitlines())}")
