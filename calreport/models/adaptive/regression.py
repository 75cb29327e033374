"""Weighted least squares at all horizons at once, with coefficients that are smooth in the horizon and shrunk.

A term's coefficient is β(h) = Σₖ θₖ cos(πk u(h)), where u runs from 0 to 1 with the root of the horizon. θ₀, which all
horizons share, is N(0, a) and θₖ is N(0, b / k²), as for a random walk. Each group of terms has its own a and b, which
maximise the marginal likelihood. Pairs are far from independent, so the evidence for each is discounted by the
inflation that a sandwich estimate finds, times a `strength` that cross-validation chooses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # which loads ndimage only if it is used
from scipy.linalg import lapack

from calreport.models.adaptive.inputs import Inputs
from calreport.models.adaptive.saved import Linear
from calreport.models.adaptive.terms import CONSTANT, FREE, AdaptiveTerm, standardised
from calreport.models.folds import FOLDS, UNUSED

WAVES = 10
STRENGTHS = (1.0, 3.0, 9.0)
SMALLEST_INFLATION = 0.1
EVIDENCE_STEPS = 8
START_VARIANCE = 0.1**2
"""Of a coefficient, in squared residual sds for one sd of its term."""
PRIOR_VARIANCE = 0.03**2
PRIOR_COUNT = 0.5
FREE_VARIANCE = 100.0**2


class Solution(NamedTuple):
    linear: Linear
    """The fit to all blocks."""
    held_out: np.ndarray
    """Each cell's prediction by the fit that left its block out."""
    by_fold: np.ndarray
    """The coefficients of those fits: (blocks, horizons, terms)."""


class _Sums(NamedTuple):
    """The weighted sums of squares and products, in the coefficients θ, for each block."""

    xx: np.ndarray
    """(blocks, θ, θ)"""
    xy: np.ndarray
    """(blocks, θ)"""


class Regression:
    """The terms of one regression on the training cells, which may be fitted to any target with any weights."""

    def __init__(self, terms: Sequence[AdaptiveTerm], inputs: Inputs, folds: np.ndarray) -> None:
        horizons = inputs.horizons
        self.folds, self.used = folds, folds != UNUSED
        grids = {j: term.values(inputs, inputs.variable) for j, term in enumerate(terms)}
        scalings = [(0, 1) if term is CONSTANT else _scaling(term, grids[j][self.used]) for j, term in enumerate(terms)]
        kept = [j for j, (_, size) in enumerate(scalings) if size > 0]
        self.terms = [terms[j] for j in kept]
        self.centre, self.size = np.array(scalings, dtype=float)[kept].T
        self.x = np.empty((len(horizons), len(kept), len(folds)))  # (horizons, terms, runs)
        for position, j in enumerate(kept):
            self.x[:, position] = standardised(grids.pop(j), *scalings[j]).T  # frees memory as x fills
        self.waves = _waves(horizons)  # (horizons, waves)

        # θ is ordered by wave, then by term. Each θ belongs to one variance: its group's a or b.
        groups, group = np.unique([term.group for term in self.terms], return_inverse=True)
        wave = np.repeat(np.arange(self.waves.shape[1]), len(kept))
        group = np.tile(group, self.waves.shape[1])
        _, self.component = np.unique(2 * group + (wave > 0), return_inverse=True)
        self.share = 1 / np.maximum(wave, 1) ** 2
        self.is_free = (groups[group] == FREE) & (wave == 0)

    def pilot(self, target: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return fitted values from all blocks, lightly shrunk. `sd` is that of the target's errors."""
        unit = float(np.mean(sd[self.used]))
        sums = self._sums(target / unit, sd / unit)
        theta, _ = _posterior(sums.xx.sum(axis=0), sums.xy.sum(axis=0), self._prior(self._start_variances()))
        return unit * self._fitted(theta)

    def fit(self, target: np.ndarray, sd: np.ndarray, strengths: Sequence[float] = STRENGTHS) -> Solution:
        """Fit with each block left out in turn, and then on all blocks with the strength that did best."""
        unit = float(np.mean(sd[self.used]))
        target, sd = target / unit, sd / unit
        sums = self._sums(target, sd)
        all_xx, all_xy = sums.xx.sum(axis=0), sums.xy.sum(axis=0)
        inflation = self._inflation(all_xx, all_xy, target, sd)
        thetas = np.empty((len(strengths), FOLDS, len(all_xy)))
        losses = np.zeros((len(strengths), FOLDS))
        for fold, (xx, xy) in enumerate(zip(sums.xx, sums.xy, strict=True)):
            for trial, strength in enumerate(strengths):
                theta = thetas[trial, fold] = self._shrunk(all_xx - xx, all_xy - xy, strength * inflation)
                losses[trial, fold] = theta @ xx @ theta - 2 * theta @ xy  # its squared error, less a constant
        best = int(losses.sum(axis=1).argmin())
        strength = strengths[best]
        coefficients = unit * self._by_horizon(self._shrunk(all_xx, all_xy, strength * inflation))
        names = [term.name for term in self.terms]
        linear = Linear(names=names, centre=self.centre, size=self.size, coefficients=coefficients, strength=strength)

        by_fold = np.stack([self._by_horizon(theta) for theta in thetas[best]], axis=1)  # (horizons, blocks, terms)
        predictions = (by_fold @ self.x).transpose(2, 0, 1)  # (runs, horizons, blocks)
        held_out = np.take_along_axis(predictions, self.folds[:, :, None], axis=2)[:, :, 0]
        return Solution(linear, np.where(self.used, unit * held_out, np.nan), unit * by_fold.transpose(1, 0, 2))

    def _inflation(self, xx: np.ndarray, xy: np.ndarray, target: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return, for each variance, how much more its θ vary than they would if the cells were independent.

        That is the sandwich's variance over the usual one. The sandwich sums the scores of √n runs at a time.
        """
        covariance = np.linalg.inv(xx + np.diag(1 / self._prior(self._start_variances())))
        weighted_error = np.where(self.used, (target - self._fitted(covariance @ xy)) / sd**2, 0)
        scores = np.einsum("hjn,nh,ha->naj", self.x, weighted_error, self.waves, optimize=True)
        scores = scores.reshape(len(target), -1)[self.used.any(axis=1)]  # (runs, θ)
        length = int(np.sqrt(len(scores)))
        block_sums = length * scipy.ndimage.uniform_filter1d(scores - scores.mean(axis=0), length, axis=0, mode="wrap")
        dependent = np.square(block_sums @ covariance).sum(axis=0) / length
        independent = np.vecdot(covariance @ xx, covariance)
        dependent, independent = (np.bincount(self.component, v / self.share) for v in (dependent, independent))
        return np.maximum(dependent / np.maximum(independent, 1e-300), SMALLEST_INFLATION)

    def _start_variances(self) -> np.ndarray:
        return np.full(self.component.max() + 1, START_VARIANCE)

    def _prior(self, variances: np.ndarray) -> np.ndarray:
        return np.where(self.is_free, FREE_VARIANCE, variances[self.component] * self.share)

    def _fitted(self, theta: np.ndarray) -> np.ndarray:
        return np.einsum("hjn,hj->nh", self.x, self._by_horizon(theta))

    def _by_horizon(self, theta: np.ndarray) -> np.ndarray:
        return self.waves @ theta.reshape(self.waves.shape[1], -1)

    def _sums(self, target: np.ndarray, sd: np.ndarray) -> _Sums:
        horizons, terms, _ = self.x.shape
        xx, xy = np.zeros((FOLDS, horizons, terms, terms)), np.zeros((FOLDS, horizons, terms))
        for column in range(horizons):
            rows = np.flatnonzero(self.used[:, column])
            x, y = self.x[column][:, rows] / sd[rows, column], target[rows, column] / sd[rows, column]
            edges = np.searchsorted(self.folds[rows, column], np.arange(FOLDS + 1))
            for fold in range(FOLDS):
                part = slice(edges[fold], edges[fold + 1])
                xx[fold, column] = x[:, part] @ x[:, part].T
                xy[fold, column] = x[:, part] @ y[part]
        size = self.waves.shape[1] * terms
        wave_products = self.waves[:, :, None] * self.waves[:, None, :]
        xx_of_theta = np.einsum("hab,fhij->faibj", wave_products, xx, optimize=True).reshape(FOLDS, size, size)
        return _Sums(xx_of_theta, np.einsum("ha,fhi->fai", self.waves, xy).reshape(FOLDS, size))

    def _shrunk(self, xx: np.ndarray, xy: np.ndarray, inflation: np.ndarray) -> np.ndarray:
        """Return θ's posterior mean. Each variance becomes Σθ² over the number of θ that the data determine.

        This is MacKay's (1992) fixed point for the marginal likelihood, with Σθ² divided by the inflation. Half a
        small coefficient is added to each group, so that chance does not switch a group on and off between blocks.
        """
        variances = self._start_variances()
        for _ in range(EVIDENCE_STEPS):
            prior = self._prior(variances)
            theta, posterior = _posterior(xx, xy, prior)
            determined = np.bincount(self.component, 1 - posterior / prior)
            squares = np.bincount(self.component, theta**2 / self.share)
            variances = (squares / inflation + PRIOR_COUNT * PRIOR_VARIANCE) / (determined + PRIOR_COUNT)
        return theta


def _posterior(xx: np.ndarray, xy: np.ndarray, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variances of N(P⁻¹xy, P⁻¹), where P = xx + diag(1 / prior)."""
    precision = xx.copy()
    precision.flat[:: len(prior) + 1] += 1 / prior  # the diagonal
    factor, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The adaptive model's equations are singular.")
    inverse_factor, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
    return (inverse_factor @ xy) @ inverse_factor, np.einsum("ij,ij->j", inverse_factor, inverse_factor)


def _waves(horizons: np.ndarray) -> np.ndarray:
    """Return cos(πk u(h)), horizon by k."""
    root = np.sqrt(horizons - horizons[0] + (horizons[1] - horizons[0] if len(horizons) > 1 else 1))
    position = (root - root[0]) / (np.ptp(root) or 1)
    return np.cos(np.pi * np.outer(position, np.arange(min(WAVES, len(horizons)))))


def _scaling(term: AdaptiveTerm, values: np.ndarray) -> tuple[float, float]:
    """Return a term's centre and size. The size is 0 if it never changes."""
    values = values[~np.isnan(values)]
    if not len(values) or np.ptp(values) <= 1e-9 * max(np.abs(values).max(), 1e-3):
        return 0.0, 0.0
    return float(values.mean()), max(float(values.std()), term.least_size)
