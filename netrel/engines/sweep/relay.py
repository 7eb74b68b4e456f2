"""Steps that hand their states on unmerged, so that the threads meet only once in each.

The job that merges a shard expands it at once, while it is in the cache, and sends the next states
on. No layer is ever put together. This serves keys of one word, whose steps are the shortest.
"""

from functools import partial

from netrel.engines.sweep.layers import Layer, Stepper, batch_size
from netrel.engines.sweep.pieces import Piece, rows_per_piece
from netrel.engines.sweep.sending import Buffer, Sent, address_for, send
from netrel.engines.sweep.shards import Shards, merged
from netrel.runtime.arrays import Floats

_ROWS_PER_STATE = 2
"""About so many of the rows that are sent have the same key."""

_LONGEST_SHARD = 4
"""A shard that is sent more states than make so many pieces is not taken as one."""


class Relay:
    """Advances the layers of a sweep whose targets nobody needs."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._spare = Buffer()

    def next_states(self, step: int, states: Layer | Sent, decided: Floats) -> Layer | Sent:
        """Do what `Stepper.next_layer` does. The `states` stay whole if the time runs out."""
        stepper = self._stepper
        if isinstance(states, Sent):
            sent = self._send_shards(step, states, len(decided))
        elif self._suits(step, states, len(states.masses)):
            pieces = stepper.pieces(step, states)
            sizes = [piece.size for piece in pieces]
            stepper.count(sum(sizes) * stepper.sweep.branch_seconds(step))
            address = address_for(sum(sizes), 1, len(decided))
            sent = send(pieces.__getitem__, sizes, address, stepper.for_sending, stepper.workers)
        else:
            return stepper.next_layer(step, states, decided)
        if self._can_take(step + 1, sent):
            decided += sent.decided
            return sent
        shards = Shards(len(sent.arriving), 1, stepper.for_tables, stepper.workers)
        shards.add(sent, (), is_last=True)
        layer = shards.joined()
        decided += sent.decided
        return stepper.within_limit(layer, (), decided)

    def _send_shards(self, step: int, sent: Sent, columns: int) -> Sent:
        stepper, sweep = self._stepper, self._stepper.sweep
        probabilities, counts = sweep.steps[step].probabilities, []

        def piece_at(shard: int) -> Piece:
            keys, masses = merged(sent, shard)
            counts.append(len(masses))
            return Piece(partial(sweep.expand, step, keys), masses, probabilities, None)

        sizes = [rows * len(probabilities) for rows in sent.arriving]
        address = address_for(sum(sizes) // _ROWS_PER_STATE, 1, columns)
        stepper.for_sending, self._spare = self._spare, stepper.for_sending
        onward = send(piece_at, sizes, address, stepper.for_sending, stepper.workers)
        stepper.count(sum(counts) * len(probabilities) * sweep.branch_seconds(step))
        return onward

    def _can_take(self, step: int, sent: Sent) -> bool:
        """Whether a step can begin from unmerged states, of which none would be dropped."""
        stepper, rows = self._stepper, sum(sent.arriving)
        if step == len(stepper.sweep.steps) or rows > min(stepper.limit, stepper.most_states(1)):
            return False
        branches = len(stepper.sweep.steps[step].probabilities)
        longest = _LONGEST_SHARD * rows_per_piece(branches, stepper.sweep.branch_seconds(step))
        return max(sent.arriving) <= longest and self._suits(step, sent, rows // _ROWS_PER_STATE)

    def _suits(self, step: int, states: Layer | Sent, count: int) -> bool:
        """Whether a step is one for the shards, between keys of one word, and fits one batch."""
        stepper, sweep = self._stepper, self._stepper.sweep
        size = count * len(sweep.steps[step].probabilities)
        return (
            stepper.is_sharded(size * sweep.branch_seconds(step))
            and _ROWS_PER_STATE * size <= batch_size(1)
            and states.keys.shape[1] == 1 == sweep.words(step, states.keys[:0])
        )
