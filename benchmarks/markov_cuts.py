"""Markovian minimal cuts of RTS-79, with all its lines under one weather."""

import sys

from harness import Benchmark, command_line

SECONDS = 60


def netrel_cuts(question, order):
    import netrel as nr

    net = nr.datasets.load("rts79")
    net.add_module(nr.Weather(list(net.links), normal_hours=200, storm_hours=1.5, storm_share=0.8))
    criterion = {"supplied": nr.Supplied(), "connected": nr.Connected()}[question]
    nr.markov_cuts(net, criterion, max_order=2)

    def run():
        table = nr.markov_cuts(net, criterion, max_order=order)
        total = table.sums["probability"]
        return f"{len(table)} cuts to order {table.order}, sum {total:.4g}, {table.bounds.brief()}"

    return run


def main():
    command_line(__doc__)
    bench = Benchmark()
    for question, order in (("supplied", 4), ("connected", 6)):
        label = f"RTS-79 under one weather, {question}, max_order {order}"
        seconds = bench.measure(label, netrel_cuts, question, order).cpu_seconds
        bench.require(label, f"< {SECONDS} s", f"{seconds:.2g} s", met=seconds < SECONDS)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
