"""The circular block bootstrap in time (Politis and Romano 1992), and 95% bands from it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from calreport.site.method import BootstrapSettings
from calreport.uncertainty.dependence import block_length, captured, degrees_of_freedom, dependence
from calreport.uncertainty.draws import Draws, draw_blocks
from calreport.uncertainty.levels import Z95
from calreport.uncertainty.timeline import Timeline, centred

MIN_RUNS = 10
"""A score from fewer runs than this gets no band."""


class Band(NamedTuple):
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def clipped(self, lowest: float, highest: float) -> "Band":
        return Band(*(np.clip(values, lowest, highest) for values in self))

    def columns(self, name: str) -> dict[str, np.ndarray]:
        """Return the three columns that a table has for it."""
        return {name: self.estimate, f"{name}_low": self.low, f"{name}_high": self.high}


@dataclass(frozen=True)
class Resamples:
    """Resamples of a span's runs. A run is drawn whole, so statistics may pool its horizons."""

    draws: Draws
    timeline: Timeline
    length: int
    """The block length in slots; 0 for independent draws."""

    @classmethod
    def for_errors(cls, times: np.ndarray, errors: np.ndarray, settings: BootstrapSettings, *, name: str) -> Self:
        """Draw resamples for runs issued at `times`, with blocks that suit most columns of `errors` and their sizes.

        Each `name` has a random stream of its own, so no result depends on the order of the work.
        """
        rng = np.random.default_rng([settings.seed, zlib.crc32(name.encode())])
        if settings.method == "iid":
            timeline = Timeline(np.arange(len(times)), 0.0)
            return cls(draw_blocks(rng, settings.samples, timeline, 1), timeline, 0)
        timeline = Timeline.of(times)
        series = timeline.spread_out(centred(np.hstack([errors, np.abs(errors)])))
        lengths = block_length(dependence(series).memory, timeline.size)[series.any(axis=0)]
        length = int(np.ceil(np.quantile(lengths, 0.75))) if len(lengths) else 1
        return cls(draw_blocks(rng, settings.samples, timeline, length), timeline, length)

    @property
    def block_hours(self) -> float:
        return self.length * self.timeline.step

    def band(self, estimate: np.ndarray, draws: np.ndarray, influence: np.ndarray) -> Band:
        """Return the central 95% of `draws`, widened for what blocks miss. Draws of NaN have failed and are left out.

        `influence` holds each run's pull on each statistic. Its memory says how much variance is lost at the
        joins between blocks, and Student's t allows for there being few blocks.
        """
        low, high = _quantiles(draws, (0.025, 0.975))
        if not self.length:
            return Band(estimate, low, high)
        size = self.timeline.size
        memory = dependence(self.timeline.spread_out(centred(influence))).memory
        variance_kept = captured(memory, self.length) * max(1 - self.length / size, 0.5)
        student = special.stdtrit(degrees_of_freedom(memory, self.length, size), 0.975)
        widening = student / Z95 / np.sqrt(variance_kept)
        middle = np.clip(estimate, low, high)
        return Band(estimate, middle - widening * (middle - low), middle + widening * (high - middle))

    def band_of(self, statistic: Callable[..., np.ndarray], count: np.ndarray, *sums: np.ndarray) -> Band:
        """Return a band for `statistic(count, *sums)`, a function of column totals. Each array has a row a run."""
        parts = [np.asarray(part, dtype=float) for part in (count, *sums)]
        totals = [part.sum(axis=0) for part in parts]
        counted = parts[0] > 0
        with np.errstate(all="ignore"):
            estimate = np.where(totals[0] > 0, statistic(*totals), np.nan)
            resampled_totals = np.hsplit(self._totals(np.hstack(parts)), len(parts))
            without_each_run = statistic(*(total - part for total, part in zip(totals, parts, strict=True)))
            influence = np.where(counted, estimate - without_each_run, np.nan)
            band = self.band(estimate, statistic(*resampled_totals), influence)
        enough = (counted.sum(axis=0) >= MIN_RUNS) & np.isfinite(estimate)
        estimate = np.where(np.isfinite(estimate), estimate, np.nan)
        return Band(estimate, np.where(enough, band.low, np.nan), np.where(enough, band.high, np.nan))

    def _totals(self, columns: np.ndarray) -> np.ndarray:
        """Return each resample's column totals. Single precision is ample for departures from a typical value.

        That value is the median of nine rows, not the mean, so that counts and runs of zeros still add up exactly.
        """
        nine_rows = np.sort(columns[:: max(len(columns) // 9, 1)], axis=0)
        typical = nine_rows[4] if len(nine_rows) > 4 else np.zeros(columns.shape[1])
        departures = (columns - typical).astype(np.float32)
        varying = departures.any(axis=0)  # a count seldom is
        totals = self._runs_drawn * typical
        totals[:, varying] += self.draws.sums(departures[:, varying])
        return totals

    @cached_property
    def _runs_drawn(self) -> np.ndarray:
        """A column with a value for each resample."""
        return self.draws.sums(np.ones((len(self.timeline.slots), 1)))


def _quantiles(draws: np.ndarray, levels: tuple[float, ...]) -> list[np.ndarray]:
    """Return quantiles of each column's finite values (R's type 6); NaN where fewer than half are finite."""
    finite = np.isfinite(draws)
    ordered = np.ascontiguousarray(np.where(finite, draws, np.nan).T)
    ordered.sort(axis=1)  # NaN goes last
    count, columns = finite.sum(axis=0), np.arange(draws.shape[1])
    quantiles = []
    for level in levels:
        position = np.clip(level * (count + 1) - 1, 0, np.maximum(count - 1, 0))
        below = ordered[columns, position.astype(int)]
        above = ordered[columns, np.ceil(position).astype(int)]
        between = below + position % 1 * (above - below)
        quantiles.append(np.where(2 * count >= len(draws), between, np.nan))
    return quantiles
