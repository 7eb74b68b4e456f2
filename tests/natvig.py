"""The offshore power system of Natvig, Sørmo and Holen, with made-up state probabilities."""

import netrel as nr

LEVELS = {0: 0.05, 2: 0.15, 4: 0.8}


def platform_1(x):
    return (x["S"] > 0) * min(x["A1"] + x["A2"] * (x["S"] == 4), 4)


def platform_2(x):
    standby = x["A2"] * (x["S"] == 4) * (x["A1"] == 4) * x["L"] // 4
    return (x["S"] > 0) * min(x["A3"] + standby, 4)


def phi1():
    return nr.System(dict.fromkeys(("S", "A1", "A2"), LEVELS), platform_1)


def phi2():
    return nr.System(dict.fromkeys(("S", "A1", "L", "A2", "A3"), LEVELS), platform_2)
