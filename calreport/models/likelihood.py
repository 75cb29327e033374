"""NHGR's likelihood and its derivatives, summed over the rows for many fits at once.

Every sum is a matrix product with a table of column products that is made once. A resample is a row of count weights.

In the shapes, n is the number of rows, k of the mean's columns x, m of the sd's columns z, and `fits` of the forms or
resamples.
"""

from typing import NamedTuple

import numpy as np

from calreport.models.newton import Derivatives

SMALLEST_SD = 1e-5
"""An sd below this share of the typical one means that the fit is running up the unbounded ridge."""
CACHE_BYTES = 800_000
"""The size of each work array. Larger ones leave the cache, and smaller ones slow the matrix products."""
ROWS_TRIED_FIRST = 24
"""How many rows are searched for one that a resample holds, before all of them are."""
FACTORS_A_LOG = 8
"""So few that their product stays in range for any sd from 1e-38 to 1e38."""


class _RowSums(NamedTuple):
    """Sums over the rows, for each fit. w is a row's weight, σ its sd and r its standardised error."""

    log_sd: np.ndarray
    """Σ w log σ: (fits,)."""
    xx_and_zz: np.ndarray
    """Σ w/σ² times the upper triangle of xx′, then zz′: (fits, k(k + 1)/2 + m²)."""
    xz_error: np.ndarray
    """Σ wr/σ² xz′: (fits, km)."""
    zz_squared_error: np.ndarray
    """Σ wr²/σ² zz′: (fits, m²)."""


class Likelihood:
    """y ~ N(x·β, (z·γ)²), whose log is −Σ w (log σ + r²/2 + log(2π)/2). Parameters are β, then γ."""

    def __init__(self, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> None:
        self.y, self.x, self.z = y, x, z
        self.k, self.m = x.shape[1], z.shape[1]
        self.upper = np.triu_indices(self.k)
        xx = x[:, self.upper[0]] * x[:, self.upper[1]]
        xz = _column_products(x, z)
        zz = _column_products(z, z)
        # The table at position p is summed with the weights w rᵖ/σ², which gives the last three of `_RowSums`.
        self.tables = [np.ascontiguousarray(table) for table in (np.hstack([xx, zz]), xz, zz)]
        self.x_and_y = np.vstack([x.T, y])  # (k + 1, n), so that (−β, 1) times it is the error
        self.z_transposed = np.ascontiguousarray(z.T)
        self.has_one_spread = only_last_column_varies(z)
        self.ends_of_all_rows = self.ends()
        self.chunk = int(np.clip(CACHE_BYTES // y.nbytes, 8, 256))

    def ends(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Return rows of z among which the least and the greatest sd must lie, whatever γ is.

        The shape is (ends, m) for all rows, and (fits, ends, m) for resamples. The sd is linear in a single spread,
        so its two extremes are enough. With several, any row may be an end.
        """
        if not self.has_one_spread:
            return self.z if weights is None else self.z[_drawn_rows(weights)]
        if weights is None:
            return self.z[rows_at_the_ends(self.z)]
        ascending = np.argsort(self.z[:, -1])
        least = _first_drawn(weights, ascending)
        greatest = _first_drawn(weights, ascending[::-1])
        return np.stack([self.z[least], self.z[greatest]], axis=1)

    def derivatives(self, params: np.ndarray, ends: np.ndarray, weights: np.ndarray | None = None) -> Derivatives:
        """Differentiate each row of `params`, with its row of `weights`.

        A fit whose sd is not positive at all of its `ends` is not allowed, and has a log-likelihood of −inf.
        """
        beta, gamma = params[:, : self.k], params[:, self.k :]
        lowest, highest = sd_range(ends, gamma)
        allowed = lowest > SMALLEST_SD * np.abs(highest)
        # A fit that is not allowed is summed with the rest, so it gets a harmless γ.
        gamma = np.where(allowed[:, None], gamma, np.eye(1, self.m))
        # Rows that a resample leaves out may have no positive sd, and must not spoil its sums.
        sd_floor = np.where(allowed, lowest, 1) / 2
        result = self._assemble(gamma, self._sum_rows(beta, gamma, sd_floor, weights))
        overflowed = ~np.isfinite(result.information).all(axis=(1, 2))
        result.log_lik[~allowed | overflowed] = -np.inf
        return result

    def _sum_rows(
        self, beta: np.ndarray, gamma: np.ndarray, sd_floor: np.ndarray, weights: np.ndarray | None
    ) -> _RowSums:
        """Sum a chunk of fits at a time. The four work arrays are (chunk, n), and are written in place for speed."""
        fits = len(beta)
        needs_floor = (gamma @ self.ends_of_all_rows.T).min(axis=1) < sd_floor
        minus_beta_and_one = np.hstack([-beta, np.ones((fits, 1))])
        log_sd_sums = np.empty(fits)
        table_sums = [np.empty((fits, table.shape[1])) for table in self.tables]
        work = np.empty((4, min(self.chunk, fits), len(self.y)))
        for first in range(0, fits, self.chunk):
            part = slice(first, first + self.chunk)
            error, sd, log_sd, weight = work[:, : len(gamma[part])]

            np.matmul(gamma[part], self.z_transposed, out=sd)
            if needs_floor[part].any():
                np.maximum(sd, sd_floor[part, None], out=sd)
            np.matmul(minus_beta_and_one[part], self.x_and_y, out=error)
            error /= sd
            if weights is None:
                weight.fill(1)
                log_sd_sums[part] = _sums_of_logs(sd)
            else:
                weight[:] = weights[part]
                log_sd_sums[part] = np.vecdot(weight, np.log(sd, out=log_sd))

            variance = np.multiply(sd, sd, out=sd)
            weight /= variance
            for power, table in enumerate(self.tables):
                if power > 0:
                    weight *= error  # now w rᵖ/σ²
                np.matmul(weight, table, out=table_sums[power][part])
        return _RowSums(log_sd_sums, *table_sums)

    def _assemble(self, gamma: np.ndarray, sums: _RowSums) -> Derivatives:
        """Build the derivatives from the sums.

        The information's blocks are Σ w/σ² times xx′, 2r xz′ and (3r² − 1) zz′. The score is Σ w/σ times r x and
        (r² − 1) z. As σ = z·γ, one more σ in a sum is a product with γ, so neither the score nor the log-likelihood
        needs a pass over the rows of its own.
        """
        k, m = self.k, self.m
        rows, columns = self.upper
        xx = sums.xx_and_zz[:, : len(rows)]
        zz = sums.xx_and_zz[:, len(rows) :].reshape(-1, m, m)
        xz_error = sums.xz_error.reshape(-1, k, m)
        zz_squared_error = sums.zz_squared_error.reshape(-1, m, m)

        information = np.empty((len(gamma), k + m, k + m))
        information[:, rows, columns] = xx
        information[:, columns, rows] = xx
        information[:, :k, k:] = 2 * xz_error
        information[:, k:, :k] = 2 * xz_error.transpose(0, 2, 1)
        information[:, k:, k:] = 3 * zz_squared_error - zz

        score_per_gamma = np.concatenate([xz_error, zz_squared_error - zz], axis=1)  # (fits, k + m, m)
        score = np.einsum("ijk,ik->ij", score_per_gamma, gamma)
        # Σ w (r² + log 2π)
        squares_and_constant = np.einsum("ij,ijk,ik->i", gamma, zz_squared_error + np.log(2 * np.pi) * zz, gamma)
        return Derivatives(-sums.log_sd - squares_and_constant / 2, score, information)


def _sums_of_logs(values: np.ndarray) -> np.ndarray:
    """Return Σ log along each row. A log costs as much as ten products, so it is taken of several values at once."""
    grouped = values.shape[1] - values.shape[1] % FACTORS_A_LOG
    products = values[:, :grouped].reshape(len(values), FACTORS_A_LOG, -1).prod(axis=1)
    return np.log(np.hstack([products, values[:, grouped:]])).sum(axis=1)


def _column_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return each column of `left` times each column of `right`: (n, a) and (n, b) give (n, ab)."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def only_last_column_varies(z: np.ndarray) -> bool:
    others = z[:, :-1]
    return bool((np.abs(others - others[0]) <= 1e-9 * np.abs(others[0])).all())


def rows_at_the_ends(z: np.ndarray) -> list[int]:
    """Return the rows with the least and the greatest spread, which is z's last column."""
    return [int(z[:, -1].argmin()), int(z[:, -1].argmax())]


def sd_range(ends: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest sd of each fit."""
    sds = np.sort((ends * gamma[:, None, :]).sum(axis=2), axis=1)  # (fits, ends)
    return sds[:, 0], sds[:, -1]


def _drawn_rows(weights: np.ndarray) -> np.ndarray:
    """Return each resample's row numbers, (fits, n), with one that it holds in place of each that it lacks."""
    return np.where(weights > 0, np.arange(weights.shape[1]), weights.argmax(axis=1)[:, None])


def _first_drawn(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the first of `rows` that each resample holds. It is nearly always among the first few."""
    drawn = weights[:, rows[:ROWS_TRIED_FIRST]] > 0
    first = rows[drawn.argmax(axis=1)]
    late = ~drawn.any(axis=1)
    drawn_late = weights[late][:, rows] > 0
    first[late] = rows[drawn_late.argmax(axis=1)]
    return first
