"""Triconnected components in linear time, without recursion.

The method is Hopcroft and Tarjan's (1973), with the corrections of Gutwenger and Mutzel (2001).
"""

from netrel.graph.spqr.components import Kind, Part, Triconnected, triconnected_components
from netrel.graph.spqr.splitting import split_components

__all__ = ["Kind", "Part", "Triconnected", "split_components", "triconnected_components"]
