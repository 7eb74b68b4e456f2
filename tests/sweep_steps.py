"""Evidence that a sweep ran, where another engine would give the same answer."""

from contextlib import contextmanager

import pytest

from netrel.engines.sweep import layers, pieces, sending, trail
from netrel.engines.sweep.connectivity.blocks import BlockSweep
from netrel.engines.sweep.connectivity.reach import ReachSweep
from netrel.engines.sweep.connectivity.tree import states
from netrel.engines.sweep.flow.sweep import FlowSweep


def tiny_pieces(monkeypatch, seconds=1e-7):
    """Make even small layers go through several pieces and shards."""
    monkeypatch.setattr(layers, "_SHARDED_SECONDS", seconds)
    monkeypatch.setattr(pieces, "PIECE_SECONDS", seconds)
    monkeypatch.setattr(sending, "_SHARD_WORDS", int(seconds * 2e8))
    monkeypatch.setattr(trail, "_PULLED_ENTRIES", 1)
    monkeypatch.setattr(trail, "_PULLED_STATES", int(seconds * 1e8))


@contextmanager
def sweep_must_run(*, unless=False):
    """Fail if no sweep takes a step within the block."""
    steps = []

    def counted(expand):
        def count(sweep, step, *arguments):
            steps.append(step)
            return expand(sweep, step, *arguments)

        return count

    with pytest.MonkeyPatch.context() as patch:
        for kind in (BlockSweep, ReachSweep, FlowSweep):
            patch.setattr(kind, "expand", counted(kind.expand))
        patch.setattr(states, "combine", counted(states.combine))
        yield
    assert steps or unless, "no sweep took a step"
