"""The amounts of one step as a row of numbers, the *case*, and the network that it describes."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from netrel.engines.adequacy.study import Study
from netrel.model.components import DC_KEYWORDS, Link
from netrel.model.network import Network
from netrel.model.storage import Store
from netrel.runtime.arrays import by_reference


@by_reference
class Places(NamedTuple):
    """Where each stretch of a case begins. The limits of the links, forwards, begin at 0.

    Up to `energy`, a case has the amounts of the components of `Layout.net` and then its links'
    limits backwards. The other figures of the stores follow, and last each node's share of the
    `floor` under its balance (see `Terms`). `retention` is the share of its energy that a store
    keeps over a step.
    """

    supply: int
    discharge: int
    load: int
    charge: int
    reverse: int
    energy: int
    charge_efficiency: int
    discharge_efficiency: int
    retention: int
    floor: int
    end: int


class Layout:
    """Numbers the nodes and the links of a study, and merges what acts as one.

    A copper plate is one node. The supplies at a node are one supply, and except under DC flow,
    parallel links are one link. A store whose connection has a limit gets a node of its own, and
    a link from there.

    Attributes:
        number: the number of each of the study's nodes.
        ends: the numbers of the two ends of each link.
        link_of: for each of the study's links and each store with a connection, its link here.
        store_nodes: the node of each store.
        site_of, bus_of: the position of each node among those with supplies, and with demands.
    """

    def __init__(self, study: Study) -> None:
        self._study, net = study, study.net
        is_copper = study.model == "copper"
        self.number = {node: 0 if is_copper else at for at, node in enumerate(net.nodes)}
        self.nodes = 1 if is_copper else len(net.nodes)
        self.ends: list[tuple[int, int]] = []
        self.link_of: dict[Hashable, int] = {}
        self._originals: dict[int, Link] = {}
        self._between: dict[frozenset[int], int] = {}
        for link in () if is_copper else net.links.values():
            self._add_link(link)
        self.store_nodes = [self._add_store(store) for store in net.stores.values()]
        fed = (n for n, s in zip(self.store_nodes, net.stores.values(), strict=True) if s.inflow)
        sites = dict.fromkeys([*(self.number[unit.node] for unit in net.supplies.values()), *fed])
        self.site_of = {node: site for site, node in enumerate(sites)}
        self.bus_of = {node: bus for bus, node in enumerate(study.buses)}
        links, stores = len(self.ends), len(net.stores)
        sizes = links, len(sites), stores, len(study.buses), stores, links, *[stores] * 4
        self.places = Places(*np.cumsum([*sizes, self.nodes]).tolist())

    def net(self) -> Network:
        """Return a network with a component for each amount, and a store as supply and demand."""
        net = Network(base_mva=self._study.net.base_mva)
        # The buses come first, so that a `Shedder` has them in the study's order.
        buses = [self.number[bus] for bus in self._study.buses]
        for node in (*buses, *range(self.nodes)):
            net.add_node(node)
        for at, ends in enumerate(self.ends):
            link = self._originals.get(at)
            stated = {key: getattr(link, key) for key in DC_KEYWORDS} if link else {}
            net.add_link(*ends, controllable=link is None or link.controllable, **stated)
        for node in (*self.site_of, *self.store_nodes):
            net.add_supply(node)
        for node in (*buses, *self.store_nodes):
            net.add_demand(node, 1)
        return net

    def _add_link(self, link: Link) -> None:
        ends, at = (self.number[link.source], self.number[link.target]), len(self.ends)
        if self._study.model == "dc":
            self._originals[at] = link
        else:
            at = self._between.setdefault(frozenset(ends), at)
        if at == len(self.ends):
            self.ends.append(ends)
        self.link_of[link.name] = at

    def _add_store(self, store: Store) -> int:
        if store.max_injection == store.max_withdrawal == math.inf:
            return self.number[store.node]
        self.link_of[store.name] = len(self.ends)
        self.ends.append((self.nodes, self.number[store.node]))
        self.nodes += 1
        return self.nodes - 1
