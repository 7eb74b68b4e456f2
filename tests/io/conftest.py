import math
import random
from fractions import Fraction

import pytest

from netrel import Network

TEXTS = ["01", "NA", "nan", "Zürich", "a,b", 'say "x"', "a;b", "#3", "L2", "G1", "from", "1.5"]
TEXTS += ["=1+1", "@x", "'=a", "-5", "#N/A"]
OTHERS = [7, -1, 2.5, (0, 1), ("a", (1, 2.0)), (), "", " padded ", "two\nlines", 10**30]
AMOUNTS = [0, 3, 0.1, 1.234, 1e-12, 1e22, Fraction(1, 3), 10**25]


def _outage(rng):
    return rng.choice(
        [
            {},
            {"availability": rng.random()},
            {"availability": 1},
            {"unavailability": 1e-30},
            {"failures_per_year": 1.125, "repair_hours": rng.uniform(1, 99)},
            {"mttf_hours": math.inf, "mttr_hours": 5},
        ]
    )


def _distribution(rng, amounts):
    return dict(zip(rng.sample(amounts, 3), (0.125, 0.2, 0.675), strict=True))


def _states(rng):
    if rng.random() < 0.3:
        return {"capacity": _distribution(rng, [*AMOUNTS, math.inf])}
    return {"capacity": rng.choice([*AMOUNTS, math.inf, None]), **_outage(rng)}


def _network(seed, *, text=False, links_only=False):
    rng = random.Random(seed)
    names = rng.sample(TEXTS if text else TEXTS + OTHERS, 10)
    nodes, names = names[:5], names[5:] + [None] * 12
    rng.shuffle(names)
    net = Network() if text else Network("name", description="what\nit is")

    def name():
        wish = names.pop()
        return None if wish in {part.name for part in net.components()} or wish == "" else wish

    for node in () if links_only else nodes:
        net.add_node(node, **_outage(rng))
    share = rng.choice([0, 0.5, 1])
    for _ in range(rng.randint(int(links_only), 7)):
        net.add_link(
            *rng.choices(nodes, k=2),
            name=name(),
            directed=rng.random() < share,
            reactance=rng.choice([None, 0.014, -1.125]),
            **_states(rng),
        )
    for _ in range(0 if links_only else rng.randint(0, 4)):
        net.add_supply(rng.choice(nodes), name=name(), **_states(rng))
        amount = rng.choice([*AMOUNTS, _distribution(rng, AMOUNTS)])
        net.add_demand(rng.choice(nodes), amount, name=name())
    return net


@pytest.fixture
def random_network():
    """Make a seeded network with awkward names and every feature of the model."""
    return _network
