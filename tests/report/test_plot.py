import io
import math
import subprocess
import sys

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Annotation

import netrel as nr
from netrel.analysis.adequacy import Adequacy
from netrel.analysis.distributions import Distribution
from netrel.analysis.importance import MEASURES
from netrel.report.plot.canvas import RED

ODD = r"$\nope{$"
LINE = {"a": (0, 0), "b": (1, 0), "c": (2, 0)}


@pytest.fixture
def ax():
    return Figure(figsize=(3, 2)).add_subplot()


def network_of(*ends, **keywords):
    net = nr.Network()
    for source, target in ends:
        net.add_link(source, target, **{"availability": 0.9, **keywords})
    return net


def table_of(**ends):
    """Return a table like that of `importance`, with the same bounds for every measure."""
    lower, upper = np.array(list(ends.values()), dtype=float).T
    suffixes = {"": (lower + upper) / 2, "_lower": lower, "_upper": upper}
    columns = {name + end: column for name in MEASURES for end, column in suffixes.items()}
    table = pd.DataFrame(columns, index=list(ends))
    table.attrs["kind"] = "bounds"
    return table


def adequacy_of(figures):
    one = nr.Value.exact(1)
    nodes = {node: {"eens": figure} for node, figure in figures.items()}
    return Adequacy(one, one, one, one, None, 8760, "sample", nodes)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=30)


def test_parallel_links_lie_apart_and_arrows_follow_their_links(ax):
    net = network_of("ab", "ba", "ab", directed=True)
    assert nr.plot.network(net, pos=LINE, ax=ax) is ax
    routes = ax.collections[0].get_segments()
    assert len({round(route[8, 1], 3) for route in routes}) == 3
    assert [tuple(route[0]) for route in routes] == [(0, 0), (1, 0), (0, 0)]
    arrows = [text for text in ax.texts if isinstance(text, Annotation) and text.arrow_patch]
    assert [arrow.xy[0] > arrow.xyann[0] for arrow in arrows] == [True, False, True]


def test_a_link_goes_round_a_node_in_its_way(ax):
    nr.plot.network(network_of("ab", "ac"), pos=LINE, ax=ax)
    straight, bowed = ax.collections[0].get_segments()
    assert straight[8, 1] == 0
    assert abs(bowed[8, 1]) > 0.05


def test_a_cut_marks_its_members_only(ax):
    net = network_of("ab", "ab", "bc")
    net.add_supply("a", 1, availability=0.9)
    net.add_demand("c", 1)
    nr.plot.network(net, cut={"L2", "G1"}, ax=ax)
    links, _, supply, demand = ax.collections
    assert [tuple(colour) == to_rgba(RED) for colour in links.get_colors()] == [False, True, False]
    assert tuple(supply.get_facecolor()[0]) == to_rgba(RED) != tuple(demand.get_facecolor()[0])
    assert {text.get_text() for text in ax.texts} == {"a", "b", "c", "L2", "G1"}
    assert legend(ax) == ["supply", "demand", "in the cut"]


def test_important_links_are_dark_and_wide_and_uncertain_ones_dashed(ax):
    table = table_of(L1=(0.9, 0.9), L2=(1e-4, 1e-4), L3=(0, 0.02))
    nr.plot.network(network_of("ab", "bc", "ca"), importance=table, ax=ax)
    links = ax.collections[0]
    assert list(np.argsort(links.get_colors()[:, :3].sum(axis=1))) == [0, 2, 1]
    assert list(np.argsort(links.get_linewidths())) == [1, 2, 0]
    assert [dashes is not None for _, dashes in links.get_linestyles()] == [False, False, True]
    assert "bounds" in ax.figure.axes[1].get_ylabel()


@pytest.mark.parametrize("figure", [0, -0.5, math.inf, math.nan])
def test_any_measure_can_be_drawn(ax, figure):
    table = table_of(L1=(figure, figure), L2=(0.25, 0.25))
    render(nr.plot.network(network_of("ab", "bc"), importance=table, measure="rrw", ax=ax))
    first, second = ax.collections[0].get_colors()
    assert first[3] == 1
    assert figure == math.inf or tuple(first) != tuple(second)


@pytest.mark.parametrize("graph", [nx.Graph(), nx.empty_graph(1), nx.MultiGraph([(0, 0), (0, 0)])])
def test_degenerate_graphs_are_drawn(ax, graph):
    render(nr.plot.network(graph, ax=ax))
    assert len(ax.collections[0].get_segments()) == graph.number_of_edges()


def test_names_stay_text(ax):
    net = network_of((ODD, "b"), name=ODD + "$")
    net.add_link(ODD, "c", availability=0.9)
    nr.plot.network(net, cut=[ODD + "$"], ax=ax)
    nr.plot.block_tree(net, ax=ax)
    nr.plot.spqr_tree(net, ax=ax)
    nr.plot.by_node(adequacy_of({ODD: nr.Value.exact(1)}), ax=ax)
    nr.plot.availability_curve(net, nr.Connected(), availabilities=[0.5], label=ODD, ax=ax)
    render(ax)  # a formula would fail to parse
    assert r"\$\nope{\$" in [text.get_text() for text in ax.texts]


def test_the_trees_show_each_piece_once():
    net = network_of("ab", "ab", "bc", "ca", "cd", "xy")
    blocks, parts = Figure().subplots(2)
    nr.plot.block_tree(net, ax=blocks)
    assert sorted(text.get_text() for text in blocks.texts) == ["a, b, c", "c", "c, d", "x, y"]
    assert len({text.get_position() for text in blocks.texts}) == 4
    assert len(blocks.collections[0].get_segments()) == 2
    nr.plot.spqr_tree(nr.decompose(net), ax=parts)
    assert legend(parts) == ["series", "parallel"]


def test_a_deep_tree_turns_to_dots(ax):
    nr.plot.block_tree(nx.path_graph(600), ax=ax)
    assert not ax.texts
    assert len(ax.collections[1].get_offsets()) == 599 + 598


def test_a_trace_tells_bounds_from_estimates(ax):
    trace = nr.plot.Trace()
    for figure in (nr.Value.bounds(0.1, 0.9), nr.Value.estimate(0.5, 0.01, lower=0.4, upper=0.6)):
        trace(figure)
    upper, lower = nr.plot.convergence(trace, ax=ax).lines
    assert (list(lower.get_ydata()), list(upper.get_ydata())) == ([0.1, 0.4], [0.9, 0.6])
    assert legend(ax) == ["guaranteed bounds", "95% interval"]
    widths = nr.plot.convergence(trace, width=True, ax=ax).lines[-1].get_ydata()
    assert list(widths) == pytest.approx([0.8, 0.2])


def test_a_distribution_with_an_unlimited_amount(ax):
    found = nr.flow_distribution(network_of("ab"), "a", "b")
    nr.plot.distribution(found, ax=ax)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([0.1, 0.9])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "unlimited"]
    assert ax.get_legend() is None
    nr.plot.distribution(found, cumulative=True, ax=ax)
    assert list(ax.lines[-1].get_ydata()) == pytest.approx([1, 0.9])


def test_an_unfinished_distribution_shows_what_is_open(ax):
    found = Distribution({2: nr.Value.bounds(0.75, 1)}, 0.25, "partition", {2: 0.75}, 0)
    nr.plot.distribution(found, ax=ax)
    assert ax.collections[0].get_segments()[0].tolist() == [[2, 0.75], [2, 1]]
    assert "up to 0.25" in ax.get_xlabel()


def test_nodes_are_ranked_with_their_errors(ax):
    figures = {"a": nr.Value.exact(1), "b": nr.Value.estimate(5, 1, lower=3, upper=8)}
    nr.plot.by_node(adequacy_of(figures | {"c": nr.Value.exact(2)}), top=2, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["b", "c"]
    assert [bar.get_height() for bar in ax.patches] == [5, 2]
    assert ax.collections[0].get_segments()[0].tolist() == [[0, 3], [0, 8]]
    assert legend(ax) == ["95% interval"]
    assert "2 of 3" in ax.get_xlabel()


def test_the_curve_replaces_the_links_outage_data_only(ax):
    net = nr.Network()
    for _ in range(2):
        net.add_link("a", "b", 1, failures_per_year=1, repair_hours=10)
    net.add_supply("a", 1, availability=0.5)
    net.add_demand("b", 1)
    nr.plot.availability_curve(net, availabilities=[1, 0, 0.9], ax=ax)
    assert list(ax.lines[0].get_ydata()) == pytest.approx([0, 0.495, 0.5])
    nr.plot.availability_curve(net, nr.Connected(), log=True, ax=ax)
    down, failing = ax.lines[1].get_data()
    assert list(failing) == pytest.approx([chance**2 for chance in down], rel=1e-9, abs=0)
    net.add_module(nr.SharedRepair(["L1", "L2"]))
    with pytest.raises(nr.MethodError, match="L1"):
        nr.plot.availability_curve(net, ax=ax)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda net: nr.plot.network(net, cut=["L9"]), "unknown component 'L9'"),
        (lambda net: nr.plot.network(net, pos={"a": (0, 0)}), "node 'b'"),
        (lambda net: nr.plot.network(net, importance={"L1": 1}), "netrel.importance"),
        (lambda net: nr.plot.network(net, importance=table_of(X=(0, 1))), "component 'X'"),
        (lambda net: nr.plot.network(net, importance=table_of(L1=(0, 1)), measure="rav"), "raw"),
        (lambda net: nr.plot.network(net, ax=Figure()), "Axes"),
        (lambda net: nr.plot.distribution(net), "flow_distribution"),
        (lambda net: nr.plot.by_node(adequacy_of({}), "lole"), "unknown index"),
        (lambda net: nr.plot.convergence(nr.plot.Trace()), "empty"),
        (lambda net: nr.plot.block_tree(nr.Network()), "no link"),
        (lambda net: nr.plot.availability_curve(net, availabilities=[99]), "99"),
        (lambda net: nr.plot.availability_curve(net), "demand"),
        (lambda net: nr.plot.availability_curve(nr.datasets.load("six_arc")), "distribution"),
    ],
)
def test_bad_input_is_named_and_leaves_no_empty_figure(draw, message):
    before = plt.get_fignums()
    with pytest.raises(nr.InputError, match=message):
        draw(network_of("ab"))
    assert plt.get_fignums() == before


def test_without_matplotlib_the_error_names_the_extra():
    script = """
import sys
sys.modules["matplotlib"] = None
import netrel as nr
for draw in (nr.plot.network, nr.plot.block_tree):
    try:
        draw(nr.datasets.load("bridge"))
    except ImportError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count('the extra "plot"') == 2, done.stderr
