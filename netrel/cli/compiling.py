"""Fill the cache of compiled kernels, so that no later run has to wait for them."""

import argparse

from netrel.base.errors import InputError, unknown
from netrel.cli.output import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what the verb takes."""
    parser.add_argument(
        "methods", nargs="*", metavar="METHODS", help="compile only these, such as sweep or dc"
    )


def run(args: argparse.Namespace) -> None:
    """Use each method once on a small system, and say where its kernels are kept."""
    from netrel.cli.rehearsals import REHEARSALS, rehearse
    from netrel.runtime.compiled import stop_sparing
    from netrel.runtime.kernel_cache import writable_folder

    for name in args.methods:
        if name not in REHEARSALS:
            raise unknown("method", name, REHEARSALS)
    if (folder := writable_folder()) is None:
        raise InputError("no cache folder can be written; name one in NUMBA_CACHE_DIR")
    stop_sparing()
    for name in args.methods or REHEARSALS:
        tell(name)
        rehearse(name)
    print(f"the kernels are in {folder}")
