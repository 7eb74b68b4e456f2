"""Willie's loop on RTS-79: all minimal cuts of units and lines up to an order."""

import sys

from harness import Benchmark, command_line

SECONDS_BY_ORDER = {4: 5, 5: 40}


def netrel_cuts(order):
    import netrel as nr

    net = nr.datasets.load("rts79")
    nr.cut_sets(net, max_order=2)
    return lambda: nr.cut_sets(net, max_order=order, rtol=0).counts_by_order()


def main():
    command_line(__doc__)
    bench = Benchmark()
    for order, most in SECONDS_BY_ORDER.items():
        label = f"RTS-79 cuts up to order {order}"
        seconds = bench.measure(label, netrel_cuts, order).cpu_seconds
        bench.require(label, f"< {most} s", f"{seconds:.2g} s", met=seconds < most)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
