"""Guaranteed bounds on the peak LOLP under DC flow, on one core.

python benchmarks/dc_bounds.py
"""

import sys

from harness import Benchmark, command_line

TARGET_SECONDS = 60
TARGET_RTOL = 0.01
RTS79_SAMPLED, RTS79_STDERR = 0.084648, 0.000009


def bounds(dataset, options):
    """Return the function that bounds a test system's unreliability."""
    import netrel as nr

    net, criterion = nr.datasets.load(dataset), nr.DCSupplied()
    nr.reliability(net, criterion, method="partition", rtol=0.1)  # compiles

    def run():
        value = nr.reliability(net, criterion, method="partition", workers=1, **options)
        return value.unreliability.lower, value.unreliability.upper

    return run


def main():
    """Time the target, and see how narrow the bounds get in a minute."""
    command_line(__doc__)
    bench = Benchmark()
    bench.measure("RBTS, exact", bounds, "rbts", {"rtol": 0})
    quick = bench.measure(f"RTS-79, rtol {TARGET_RTOL}", bounds, "rts79", {"rtol": TARGET_RTOL})
    long = bench.measure("RTS-79, a minute", bounds, "rts79", {"time_limit": TARGET_SECONDS})
    seconds = quick.cpu_seconds
    bench.require("CPU s", f"<= {TARGET_SECONDS}", f"{seconds:.2f}", met=seconds <= TARGET_SECONDS)
    for label, (lower, upper) in (("to rtol", quick.answer), ("in a minute", long.answer)):
        width, margin = (upper - lower) / lower, 2 * RTS79_STDERR
        agrees = lower - margin <= RTS79_SAMPLED <= upper + margin
        required = f"<= {TARGET_RTOL}, around {RTS79_SAMPLED}"
        met = agrees and width <= TARGET_RTOL
        bench.require(f"relative width {label}", required, f"{width:.1e}", met=met)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
