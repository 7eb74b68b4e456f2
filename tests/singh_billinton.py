"""The examples of Singh and Billinton, System Reliability Modelling and Evaluation, chapter 5."""

from netrel.markov import Chain

# By lines out: of the pair with 10 h repairs, then of the pair with 5 h repairs.
TABLE_5_1 = {
    (0, 0): 0.997155,
    (0, 1): 0.567732e-3,
    (0, 2): 0.172580e-6,
    (1, 0): 0.227221e-2,
    (1, 1): 0.233858e-5,
    (1, 2): 0.203460e-8,
    (2, 0): 0.212768e-5,
    (2, 1): 0.616139e-8,
    (2, 2): 0.961824e-11,
}

STATION = Chain(
    {
        ("up", "lane"): 1 / 800,
        ("up", "express"): 1 / 1000,
        ("lane", "out"): 1 / 1000,
        ("express", "out"): 1 / 800,
        ("lane", "up"): 0.5,
        ("express", "up"): 0.5,
        ("out", "lane"): 0.5,
        ("out", "express"): 0.5,
    },
    states=["up", "lane", "out", "express"],
)


def weather_moves(lines, storm_share):
    """A state is (storm, down flags); `lines` holds failures a year and repair hours."""

    def moves(state):
        storm, down = state
        yield (not storm, down), 1 / (1.5 if storm else 200)
        factor = 201.5 * (storm_share / 1.5 if storm else (1 - storm_share) / 200)
        for line, (per_year, hours) in enumerate(lines):
            after = (*down[:line], 1 - down[line], *down[line + 1 :])
            yield (storm, after), 1 / hours if down[line] else factor * per_year / 8760

    return (False, (0,) * len(lines)), moves


def lines_down(state):
    return sum(state[1])


def halts_while_out(state, position, target):
    """Nothing more fails while a station is fully out."""
    return "out" not in state or target == "up" or state[position] == "out"


def station_counts(state):
    return tuple(map(state.count, STATION.states))


def stations(count):
    rates = STATION.rates

    def moves(state):
        for position, own in enumerate(state):
            for (origin, target), rate in rates.items():
                if origin == own and halts_while_out(state, position, target):
                    yield (*state[:position], target, *state[position + 1 :]), rate

    return Chain.explore(("up",) * count, moves)
