"""Issue times placed on evenly spaced slots, so that a block is a stretch of time whatever it holds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calreport.pairing.times import HOUR


@dataclass(frozen=True)
class Timeline:
    slots: np.ndarray
    step: float
    """In hours."""

    @classmethod
    def of(cls, times: np.ndarray) -> Self:
        """Use the median spacing as the step, and shorten the gaps that no block could bridge anyway."""
        elapsed = (times - times[:1]) / HOUR
        step = float(np.median(np.diff(elapsed))) if len(times) > 1 else 1.0
        gaps = np.diff(np.round(elapsed / step), prepend=0)
        longest_gap = 2 * np.sqrt(len(times)) + 1
        return cls(np.minimum(gaps, longest_gap).astype(int).cumsum(), step)

    @property
    def size(self) -> int:
        return int(self.slots[-1]) + 1 if len(self.slots) else 1

    def spread_out(self, values: np.ndarray) -> np.ndarray:
        """Return the columns of `values` summed by slot, with zero for NaN and in gaps."""
        values = np.where(np.isfinite(values), values, 0.0)
        one_in_each_slot = len(values) == self.size and np.diff(self.slots).all()
        return values if one_in_each_slot else summed_by_slot(values, self.slots, self.size)


def summed_by_slot(values: np.ndarray, slots: np.ndarray, size: int) -> np.ndarray:
    """Return `size` rows, each the sum of the rows of `values` that have its slot. The slots are in order."""
    series = np.zeros((size, values.shape[1]), values.dtype)
    if np.diff(slots).all():
        series[slots] = values
    else:
        np.add.at(series, slots, values)
    return series


def centred(values: np.ndarray) -> np.ndarray:
    """Return each column less the mean of its finite values."""
    present = np.isfinite(values)
    means = np.where(present, values, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    return values - means
