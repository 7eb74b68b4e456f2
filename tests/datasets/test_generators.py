import networkx as nx
import pytest

from netrel import InputError, datasets


def pairs(net):
    return sorted((link.source, link.target) for link in net.links.values())


@pytest.mark.parametrize("n", [2, 3, 6])
def test_graphs_match_networkx(n):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(n, n), ordering="sorted")
    assert pairs(datasets.grid(n)) == sorted(grid.edges)
    assert list(datasets.grid(n).nodes) == list(range(n * n))
    assert pairs(datasets.complete(n)) == sorted(nx.complete_graph(n).edges)


def test_keywords_reach_every_link():
    data = {"capacity": 5, "mttf_hours": 90, "mttr_hours": 10}
    assert [link.attributes() for link in datasets.grid(2, **data).links.values()] == [data] * 4


def test_generated_graphs_load_by_name():
    assert datasets.load("grid6") == datasets.grid(6, availability=0.9)
    assert datasets.load("complete4", availability=0) == datasets.complete(4, availability=0)


@pytest.mark.parametrize("make", [datasets.grid, datasets.complete])
@pytest.mark.parametrize("n", [1, -3, 2.5, "3", True, 10**6])
def test_bad_sizes_are_refused(make, n):
    with pytest.raises(InputError, match=str(n)):
        make(n)
