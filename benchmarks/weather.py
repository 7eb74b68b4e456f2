"""RTS-79 with all 38 lines under one weather, a chain of 2^39 states.

python benchmarks/weather.py
"""

import time

from harness import command_line

import netrel as nr

STORM_SHARES = (0.2, 0.8)
TARGET_SECONDS = 60


def stormy(dataset: str, storm_share: float) -> nr.Network:
    """Return a test system in which that share of every line's failures falls in storms."""
    net = nr.datasets.load(dataset)
    spells = {"normal_hours": 200, "storm_hours": 1.5}
    net.add_module(nr.Weather(list(net.links), **spells, storm_share=storm_share))
    return net


def main() -> None:
    """Print the bounds, their relative width and the time, with no options given."""
    command_line(__doc__)
    nr.frequency(stormy("rts79", 0.5), time_limit=1)  # compiles
    print("| storm share | figure | guaranteed bounds | width | wall s | CPU s | under a minute |")
    print("|---|---|---|---|---|---|---|")
    for share in STORM_SHARES:
        for question, figure in ((nr.reliability, "unreliability"), (nr.frequency, "per_year")):
            wall, cpu = time.perf_counter(), time.process_time()
            value = getattr(question(stormy("rts79", share)), figure)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            width = (value.upper - value.lower) / value.lower
            verdict = "met" if wall < TARGET_SECONDS else "missed"
            cells = share, figure, value, f"{width:.1e}", f"{wall:.1f}", f"{cpu:.1f}", verdict
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
