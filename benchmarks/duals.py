"""Duals of families whose answers are known, and the listing of a large family."""

import itertools
import random
import sys

from harness import Benchmark, command_line

LISTED_PAIRS = 14
COUNTED_PAIRS = 40
ITERATED_PAIRS = 19


def shuffled_pairs(count):
    names = random.Random(1).sample(range(2 * count), 2 * count)
    return list(zip(names[::2], names[1::2], strict=True))


def warmed(run):
    run()
    return run


def netrel_transversals():
    import netrel as nr

    pairs = shuffled_pairs(LISTED_PAIRS)
    transversals = list(itertools.product(*pairs))
    random.Random(2).shuffle(transversals)
    return warmed(lambda: nr.dual(transversals) == pairs)


def netrel_pairs():
    import netrel as nr

    return warmed(lambda: nr.dual(shuffled_pairs(COUNTED_PAIRS)).count)


def netrel_iteration():
    import netrel as nr

    family = nr.dual(shuffled_pairs(ITERATED_PAIRS))
    return warmed(lambda: sum(map(len, family)))


def bare_frozensets():
    pairs = shuffled_pairs(ITERATED_PAIRS)
    return lambda: sum(map(len, map(frozenset, itertools.product(*pairs))))


def main():
    command_line(__doc__)
    bench = Benchmark()
    for label, contender, answer in (
        (f"dual of the {2**LISTED_PAIRS:,} transversals", netrel_transversals, True),
        (f"dual of {COUNTED_PAIRS} disjoint pairs, counted", netrel_pairs, 2**COUNTED_PAIRS),
    ):
        found = bench.measure(f"netrel, {label}", contender)
        met = found.answer == answer and found.cpu_seconds < 1
        bench.require(label, "right, in < 1 s", f"{found.cpu_seconds:.3f} s", met=met)
    ours = bench.measure(f"netrel, iterating {2**ITERATED_PAIRS:,} sets", netrel_iteration)
    bare = bench.measure("itertools, making the same frozensets", bare_frozensets)
    bench.require_speedup("iteration against bare frozensets", ours, bare, 0.5)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
