"""NHGR with one spread, fitted on a few nodes that stand for all the rows.

Take the sd σ₀ of a fit nearby. With one spread, any other sd is cσ₀(1 + tu), where a row's place u runs from −1 at the
least spread to 1 at the greatest. Given the tilt t, the coefficients and c are those of weighted least squares, so only
t has to be searched for.

Each sum over the rows is then Σ v f(u), where the products v do not depend on t, and f is smooth. Interpolating f at
Chebyshev's nodes uⱼ, with Lagrange's polynomials ℓⱼ, gives Σⱼ f(uⱼ) Σ v ℓⱼ(u), and the inner sums are made only once.
Each further node multiplies the error by |t| / (1 + √(1 − t²)), since f has its only pole at −1/t. A fit which that
error could spoil does not converge here, and must be fitted on the rows.

Inside this module the fits lie along the last axis, since each step is then one long stretch of memory.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from calreport.models.likelihood import rows_at_the_ends
from calreport.models.newton import Maxima, solve_definite
from calreport.uncertainty.draws import Draws

MOST_STEPS = 8
MOST_CANCELLATION = 1e5
"""The terms of a residual sum of squares may be so many times the sum, which loses five digits of sixteen."""


class Accuracy(NamedTuple):
    nodes: int
    steepest: float
    """The greatest |t| that is tried."""
    step_left: float
    error: float
    """In standard errors, both: how short of the top a fit may stop, and how far the nodes may have moved the top."""
    smallest_pivot: float
    """The share of a weighted column that the others must leave unexplained, or rounding could move the top too."""


class _Profile(NamedTuple):
    """The best that each fit can do at its tilt."""

    beta: np.ndarray
    size: np.ndarray
    """c."""
    log_lik: np.ndarray
    score: np.ndarray
    information: np.ndarray
    """Both are with respect to the tilt."""
    cancellation: np.ndarray
    """How many times the sum of squares its terms are."""
    is_sound: np.ndarray


class _Layout(NamedTuple):
    """Each fit's own columns of x, filled up with others to the width of the largest form."""

    columns: np.ndarray
    in_form: np.ndarray
    """Both are (width, fits)."""
    entries: np.ndarray
    """Where each entry of a fit's [x y]′[x y] lies in a flat grid of product by fit: (width + 1, width + 1, fits)."""

    @classmethod
    def of(cls, masks: np.ndarray) -> "_Layout":
        fits, k = masks.shape
        columns = np.argsort(~masks, axis=1, kind="stable")[:, : masks.sum(axis=1).max()]
        left, right = np.triu_indices(k + 1)
        product = np.empty((k + 1, k + 1), dtype=int)
        product[left, right] = product[right, left] = np.arange(len(left))
        with_y = np.vstack([columns.T, np.full(fits, k)])
        entries = np.ascontiguousarray(product[with_y[:, None], with_y[None, :]] * fits + np.arange(fits))
        return cls(columns.T, np.take_along_axis(masks, columns, axis=1).T.copy(), entries)


class Condensed:
    """One regression, or each of its resamples. z has two columns, and z·`gamma` is σ₀."""

    def __init__(
        self,
        y: np.ndarray,
        x: np.ndarray,
        z: np.ndarray,
        gamma: np.ndarray,
        accuracy: Accuracy,
        draws: Draws | None = None,
    ) -> None:
        """Resamples are summed in single precision."""
        self._accuracy, self._gamma, self._nodes = accuracy, gamma, chebpts1(accuracy.nodes)[:, None]
        near_sd = z @ gamma
        ends = rows_at_the_ends(z)
        self._tilting = np.linalg.solve(z[ends], near_sd[ends] * [-1, 1])  # z·tilting is σ₀u
        places = z @ self._tilting / near_sd
        shares = _to_lagrange(accuracy.nodes) @ chebvander(places, accuracy.nodes - 1).T  # ℓⱼ(u): (nodes, n)

        columns = np.vstack([x.T, y]) / near_sd
        left, right = np.triu_indices(len(columns))
        products = np.vstack([columns[left] * columns[right], np.ones(len(y))])
        sums = (products @ shares.T)[..., None] if draws is None else _sums_of_resamples(products, shares, draws)
        self._products, self._counts = sums[:-1], sums[-1]  # (products, nodes, resamples), and (nodes, resamples)
        self._rounding = np.finfo(float if draws is None else np.float32).eps
        self._near_log_sd = np.log(near_sd).sum() if draws is None else np.nan

    def maximise(self, masks: np.ndarray, max_steps: int = MOST_STEPS) -> Maxima:
        """Fit each row of `masks`, which says what columns of x a form or a resample has.

        Parameters are β, then γ. A resample gets no log-likelihood.
        """
        layout, steepest, tilt = _Layout.of(masks), self._accuracy.steepest, np.zeros(len(masks))
        for steps_left in reversed(range(min(max_steps, MOST_STEPS))):
            with np.errstate(all="ignore"):  # a fit that is not sound may have no errors, or no rows
                found = self._profile(tilt, layout)
                step = np.where(found.is_sound, found.score / found.information, 0)
                at_the_top = found.is_sound & (step * found.score < self._accuracy.step_left**2)
            further = np.where(at_the_top, tilt, np.clip(tilt + step, -steepest, steepest))
            if not steps_left or (further == tilt).all():
                break
            tilt = further
        error_of_score = self._error_of_score(tilt, found.cancellation)
        converged = at_the_top & (error_of_score**2 < self._accuracy.error**2 * found.information)
        beta = np.zeros(masks.shape)
        np.put_along_axis(beta, layout.columns.T, found.beta.T, axis=1)
        gamma = found.size[:, None] * (self._gamma + tilt[:, None] * self._tilting)
        return Maxima(np.hstack([beta, gamma]), found.log_lik, converged)

    def _error_of_score(self, tilt: np.ndarray, cancellation: np.ndarray) -> np.ndarray:
        """Return the most that the nodes and rounding can add to the score, were all rows to err the same way.

        With q the factor for each of d nodes, a weight is wrong by 2(d + 1)qᵈ at most, and q grows half as fast as t.
        """
        nodes, factor = self._accuracy.nodes, np.abs(tilt) / (1 + np.sqrt(1 - tilt**2))
        return self._counts.sum(axis=0) * (nodes**2 * factor ** (nodes - 1) + self._rounding * cancellation)

    def _profile(self, tilt: np.ndarray, layout: _Layout) -> _Profile:
        """With S the weighted sum of squares, c² is S/n, and the log-likelihood −n(log 2πc² + 1)/2 − Σ log σ₀(1 + tu).

        For G = Σ [x y]′[x y] / σ₀²(1 + tu)² and a = (−β, 1), S is a′Ga. Its slope in t is a′Ġa, and its bend is
        a′G̈a − 2g′(x′x)⁻¹g, where x′x and g are the parts of G and Ġa that belong to x.
        """
        relative_sd = 1 + self._nodes * tilt  # (nodes, fits)
        growth = self._nodes / relative_sd  # of log σ with t
        weight = 1 / relative_sd**2
        sums = self._weighted(np.stack([weight, -2 * growth * weight, 6 * growth**2 * weight]))
        grams = sums.reshape(3, -1).take(layout.entries, axis=1)  # G, Ġ and G̈: (3, width + 1, width + 1, fits)

        in_form = layout.in_form
        xx = np.where(in_form[:, None] & in_form, grams[0, :-1, :-1], np.eye(len(in_form))[..., None])
        beta, full_rank = self._solve(xx, in_form * grams[0, :-1, -1])
        to_error = np.vstack([-beta, np.ones(len(tilt))])
        with_error = np.einsum("dijf,jf->dif", grams, to_error)
        squares, slope, bend = np.einsum("dif,if->df", with_error, to_error)
        pull = in_form * with_error[1, :-1]
        bend -= 2 * (pull * self._solve(xx, pull)[0]).sum(axis=0)

        n = self._counts.sum(axis=0)
        log_sd = self._near_log_sd + (self._counts * np.log(relative_sd)).sum(axis=0)
        information = n / 2 * (bend / squares - (slope / squares) ** 2) - (self._counts * growth**2).sum(axis=0)
        cancellation = (np.abs(to_error) * np.sqrt(np.einsum("iif->if", grams[0]))).sum(axis=0) ** 2 / squares
        return _Profile(
            beta=beta,
            size=np.sqrt(squares / n),
            log_lik=-n / 2 * (np.log(2 * np.pi * squares / n) + 1) - log_sd,
            score=-n / 2 * slope / squares - (self._counts * growth).sum(axis=0),
            information=information,
            cancellation=cancellation,
            is_sound=full_rank & (information > 0) & (squares > 0) & (cancellation < MOST_CANCELLATION),
        )

    def _weighted(self, weights: np.ndarray) -> np.ndarray:
        """Sum the products over the nodes: (3, nodes, fits) gives (3, products, fits)."""
        if self._products.shape[-1] == 1:
            return self._products[..., 0] @ weights
        return np.einsum("pnf,dnf->dpf", self._products, weights)

    def _solve(self, matrices: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        solutions, definite = solve_definite(matrices.transpose(2, 0, 1), vectors.T, self._accuracy.smallest_pivot)
        return np.ascontiguousarray(solutions.T), definite


@cache
def _to_lagrange(nodes: int) -> np.ndarray:
    """Return the matrix that takes the values of Chebyshev's polynomials at a place to those of Lagrange's."""
    return np.linalg.inv(chebvander(chebpts1(nodes), nodes - 1).T)


def _sums_of_resamples(products: np.ndarray, shares: np.ndarray, draws: Draws) -> np.ndarray:
    """Return (products, nodes, resamples)."""
    by_node = products.astype(np.float32)[:, None] * shares.astype(np.float32)
    sums = draws.sums(by_node.reshape(-1, shares.shape[1]).T)
    return np.ascontiguousarray(sums.T, float).reshape(len(products), len(shares), len(draws))
