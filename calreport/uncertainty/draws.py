"""Which runs each resample holds, and sums over them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from calreport.uncertainty.timeline import Timeline, summed_by_slot

if TYPE_CHECKING:
    from scipy.sparse import csr_array

RESAMPLES_AT_ONCE = 100
COUNTS_AT_ONCE = 1_000_000
LONG_BLOCKS_FROM = 12
"""In slots. Shorter blocks are so many that a product with the counts is quicker than adding them up."""


class Draws(ABC):
    @abstractmethod
    def __len__(self) -> int:
        """Return the number of resamples."""

    @abstractmethod
    def counts(self, resamples: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return how often each run (column) is drawn in some of the resamples (rows)."""

    @abstractmethod
    def sums(self, columns: np.ndarray) -> np.ndarray:
        """Return `counts() @ columns`, in the precision of `columns`, which have a row for each run."""

    @abstractmethod
    def of_runs(self, runs: np.ndarray) -> "Draws":
        """Return the same resamples of only some of the runs, which are given in order."""


def draw_blocks(rng: np.random.Generator, resamples: int, timeline: Timeline, length: int) -> Draws:
    """Fill each resample with blocks that start anywhere on the circle of the timeline's slots."""
    size = timeline.size
    starts = np.empty((resamples, -(-size // length)), dtype=np.min_scalar_type(size))
    for some in _in_parts(starts, RESAMPLES_AT_ONCE):
        some[:] = rng.integers(size, size=some.shape)
    blocks = Blocks(starts, length, size, timeline.slots)
    return blocks if length >= LONG_BLOCKS_FROM else Counts(blocks.counts())


@dataclass(frozen=True)
class Counts(Draws):
    """Any resamples, as a table."""

    table: np.ndarray

    def __len__(self) -> int:
        return len(self.table)

    def counts(self, resamples: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self.table[resamples]

    def sums(self, columns: np.ndarray) -> np.ndarray:
        """The counts are small integers, and are widened a part at a time."""
        at_once = max(COUNTS_AT_ONCE // max(len(columns), 1), 64)
        return np.vstack([some.astype(columns.dtype) @ columns for some in _in_parts(self.table, at_once)])

    def of_runs(self, runs: np.ndarray) -> "Counts":
        """Stretches without a gap are quicker to copy whole."""
        after_gaps = np.flatnonzero(np.diff(runs) > 1) + 1
        if not len(runs) or len(after_gaps) > len(runs) / 20:
            return Counts(np.take(self.table, runs, axis=1))
        return Counts(np.hstack([self.table[:, part[0] : part[-1] + 1] for part in np.split(runs, after_gaps)]))


@dataclass(frozen=True)
class Blocks(Draws):
    """Resamples as the starts of their blocks. A sum is taken of each possible block, and then of those drawn."""

    starts: np.ndarray
    """Resample by block. The last block is cut so that the resample has `size` slots."""
    length: int
    size: int
    slots: np.ndarray
    """Of each run, in order. Two runs may share one."""

    def __len__(self) -> int:
        return len(self.starts)

    def counts(self, resamples: np.ndarray | slice = slice(None)) -> np.ndarray:
        lengths = np.append(np.full(self.starts.shape[1] - 1, self.length), self._last_length)
        counts = []
        for some in _in_parts(self.starts[resamples], RESAMPLES_AT_ONCE):
            # Each resample has two laps of the circle to itself, on one long line. A running sum counts open blocks.
            line = 2 * self.size * len(some)
            starts = some + 2 * self.size * np.arange(len(some))[:, None]
            opened = np.bincount(starts.ravel(), minlength=line)
            closed = np.bincount((starts + lengths).ravel(), minlength=line)
            by_lap = (opened - closed).cumsum().reshape(len(some), 2, self.size)
            counts.append(by_lap.sum(axis=1)[:, self.slots].astype(np.uint8))
        return np.vstack(counts)

    def sums(self, columns: np.ndarray) -> np.ndarray:
        circle = summed_by_slot(columns, self.slots, self.size + self.length - 1)  # with room for a block past its end
        circle[self.size :] = circle[: self.length - 1]
        last_blocks = np.zeros((len(self), columns.shape[1]), columns.dtype)
        whole_blocks = np.zeros_like(circle[: self.size])
        # A block is made up of stretches of 1, 2, 4, … slots, as its length is in binary. Differences of a running sum
        # would be shorter to write, but one huge value would then spoil every block after it.
        stretches, last_starts = circle, self.starts[:, -1].astype(int)
        for width in (2**bit for bit in range(self.length.bit_length())):
            if width > 1:
                stretches = stretches[: -width // 2] + stretches[width // 2 :]
            if self.length & width:
                whole_blocks += stretches[self.length % width :][: self.size]
            if self._last_length & width:
                last_blocks += stretches[last_starts + self._last_length % width]
        return np.asarray(self._whole_blocks_drawn @ whole_blocks + last_blocks)

    def of_runs(self, runs: np.ndarray) -> "Blocks":
        return replace(self, slots=self.slots[runs])

    @property
    def _last_length(self) -> int:
        return self.size - self.length * (self.starts.shape[1] - 1)

    @cached_property
    def _whole_blocks_drawn(self) -> "csr_array":
        """Resample by the slot at which a block starts."""
        from scipy.sparse import csr_array  # `apply` never needs it

        starts = self.starts[:, :-1].astype(np.int32)
        first_of_each_row = np.arange(len(self) + 1, dtype=np.int32) * starts.shape[1]
        return csr_array((np.ones(starts.size, np.float32), starts.ravel(), first_of_each_row), (len(self), self.size))


def _in_parts(table: np.ndarray, rows: int) -> list[np.ndarray]:
    """Return views of so many rows each, and one at least."""
    return np.split(table, range(rows, len(table), rows))
