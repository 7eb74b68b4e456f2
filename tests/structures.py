"""Random networks that are rich in blocks, hinges, and series and parallel parts."""

import itertools
import random

import netrel as nr

BRIDGE = ((0, 2), (0, 3), (2, 3), (2, 1), (3, 1))
SHAPES = (((0, 2), (2, 1)), ((0, 1), (0, 1)), BRIDGE, BRIDGE)
PENDANTS = (((0, 2),), ((0, 2), (2, 3), (3, 0)), tuple(itertools.combinations((0, 2, 3, 4), 2)))


def nested(seed, links=17):
    """Grow a triangle by replacing links with shapes and by hanging blocks on nodes."""
    rng = random.Random(seed)
    pairs, fresh = [(0, 1), (1, 2), (2, 0)], itertools.count(3)
    while len(pairs) < links:
        replaces = rng.random() < 0.6
        index = rng.randrange(len(pairs))
        names = [*(pairs.pop(index) if replaces else pairs[index]), *itertools.islice(fresh, 3)]
        pairs += [(names[a], names[b]) for a, b in rng.choice(SHAPES if replaces else PENDANTS)]
    rng.shuffle(pairs)

    net, directed_share = nr.Network(), rng.choice((0, 0, 0.1, 0.3))
    for pair in pairs:
        stated = rng.choice(
            [
                {"capacity": rng.randint(1, 4), "availability": rng.choice((0.9, 0.7))},
                {"capacity": rng.randint(2, 4), "availability": 0.95},
                {"capacity": {0: 0.1, 1: 0.2, 3: 0.7}},
                {"capacity": rng.choice((None, 2)), "availability": rng.choice((1, 0.8, 0.9))},
            ]
        )
        net.add_link(*pair, directed=rng.random() < directed_share, **stated)
    nodes = list(net.nodes)
    for node in rng.sample(nodes, min(len(nodes), rng.choice((0, 0, 1, 3, 6)))):
        net.add_node(node, availability=0.9)
    for _ in range(rng.randint(1, 3)):
        net.add_supply(rng.choice(nodes), rng.choice((2, 3, 5, None)), availability=0.9)
    for _ in range(rng.randint(1, 3)):
        net.add_demand(rng.choice(nodes), rng.choice((1, 1, {0: 0.3, 1: 0.5, 2: 0.2})))
    return net
