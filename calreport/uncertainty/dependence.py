"""How strongly a series depends on its own past, and what that costs an average of it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from calreport.uncertainty.timeline import Timeline, centred

QUIET_LAGS = 5
MAX_CORRELATION = 0.97


class Dependence(NamedTuple):
    """A value for each series."""

    variance: np.ndarray
    """The long-run variance, Σγ(k): n times the variance of the mean."""
    memory: np.ndarray
    """Σ|k|γ(k) / Σγ(k), in steps. Blocks of length l miss about memory / l of that variance."""


def dependence(series: np.ndarray) -> Dependence:
    """Measure each column of `series`, which is centred, evenly spaced and zero in gaps.

    The sums use the flat-top window and cut-off of Politis and White (2004). Their cut-off sees nothing in a short
    series, so neither result is let below that of an AR(1) process with the same lag-one correlation.
    """
    n = len(series)
    lags = min(n - 1, int(np.sqrt(n)) * 2 + QUIET_LAGS)
    if lags <= QUIET_LAGS:
        return Dependence(np.square(series).sum(axis=0) / max(lags, 1), np.zeros(series.shape[1]))
    variance = np.square(series).mean(axis=0)
    correlation = _autocorrelation(series, variance, lags)
    tapered = correlation * _flat_top_window(correlation, n)

    lag_one = correlation[:, 0] + (1 + 3 * correlation[:, 0]) / n  # the sample value runs low by this much
    lag_one = np.clip(lag_one, 0, MAX_CORRELATION)
    inflation = np.maximum(1 + 2 * tapered.sum(axis=1), (1 + lag_one) / (1 - lag_one))
    memory = np.maximum(2 * tapered @ np.arange(1, lags + 1) / inflation, 2 * lag_one / (1 - lag_one**2))
    return Dependence(variance * inflation, memory)


def _autocorrelation(series: np.ndarray, variance: np.ndarray, lags: int) -> np.ndarray:
    """Return series by lag, from lag one, through the power spectrum."""
    from scipy import fft  # slow to import, and not needed until the workers have something to do

    scaled = np.ascontiguousarray((series / np.sqrt(np.where(variance > 0, variance, 1))).T, np.float32)
    size = fft.next_fast_len(len(series) + lags, real=True)
    spectrum = fft.rfft(scaled, size)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)
    return products[:, 1 : lags + 1].astype(float) / len(series)


def _flat_top_window(correlation: np.ndarray, n: int) -> np.ndarray:
    """Return weights that are 1 up to the first of QUIET_LAGS negligible lags in a row, and reach 0 twice as far."""
    lags = correlation.shape[1]
    significant = np.abs(correlation) > 2 * np.sqrt(np.log10(n) / n)
    starts = lags - QUIET_LAGS + 1
    starts_quiet = ~np.logical_or.reduce([significant[:, ahead : ahead + starts] for ahead in range(QUIET_LAGS)])
    cut_off = np.where(starts_quiet.any(axis=1), starts_quiet.argmax(axis=1), lags)
    width = np.minimum(2 * cut_off, lags)
    return np.clip(2 - 2 * np.arange(1, lags + 1) / np.maximum(width, 1)[:, None], 0, 1)


def block_length(memory: np.ndarray, n: int) -> np.ndarray:
    """Return the circular block length with the least mean squared error (Patton, Politis and White 2009)."""
    return np.clip(np.ceil(np.cbrt(1.5 * memory**2 * n)), 1, max(1, n // 6))


def captured(memory: np.ndarray, length: float | np.ndarray) -> np.ndarray:
    """Return the share of the long-run variance that blocks of this length keep, for AR(1) with that memory."""
    correlation = memory / (1 + np.sqrt(1 + memory**2))
    return 1 - memory * (1 - correlation**length) / length


def degrees_of_freedom(memory: np.ndarray, length: float | np.ndarray, n: int) -> np.ndarray:
    """Return those of a variance that is estimated from overlapping blocks: 1.5 for each block, less one."""
    return np.maximum(n / length * 1.5 * captured(memory, length) - 1, 1.5)


def effective_size(normal_scores: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Return, for each column, how many independent values would pin its distribution function as well.

    That function varies most, for n independent values, at the median, where its variance is 1 / 4n. Here it is the
    largest long-run variance at five points.
    """
    present = ~np.isnan(normal_scores)
    n = present.sum(axis=0)
    points = special.ndtri([0.15, 0.3, 0.5, 0.7, 0.85])
    below = np.hstack([np.where(present, normal_scores <= point, np.nan) for point in points])
    variance = dependence(timeline.spread_out(centred(below))).variance.reshape(len(points), -1).max(axis=0)
    inflation = 4 * variance * timeline.size / np.maximum(n, 1)
    return n / np.maximum(inflation, 1)
