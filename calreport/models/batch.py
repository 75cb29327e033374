"""Many forms, or many resamples, of one regression fitted at once.

Every sum over rows is a matrix product with a table of column products that is made once. A resample is a row of
count weights, and a form is a mask on the columns. tests/models/test_batch.py holds all this to statsmodels.
"""

import numpy as np

from calreport.models.newton import MAX_STEPS, Derivatives, Maxima, maximise, solve_definite

SMALLEST_SD = 1e-5
"""An sd below this share of the typical one means that the fit is running up the unbounded ridge."""
CACHE_BYTES = 200_000
"""The size of each work array, so that all of them stay in a core's cache."""


def _outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


class Likelihood:
    """y ~ N(x·β, (z·γ)²), where z is a constant and, optionally, the spread. Parameters are β, then γ."""

    def __init__(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, *, dtype: type[np.floating] = np.float64) -> None:
        self.y, self.x, self.z = y, x, z
        self.k, self.m = x.shape[1], z.shape[1]
        self.upper = np.triu_indices(self.k)
        self.dtype = dtype
        zz = _outer(z, z)
        self.tables = [
            np.ascontiguousarray(table, dtype)
            for table in (np.hstack([x[:, self.upper[0]] * x[:, self.upper[1]], zz]), _outer(x, z), zz)
        ]
        self.xy, self.zt = np.vstack([x.T, y]).astype(dtype), np.ascontiguousarray(z.T, dtype)
        self.chunk = int(np.clip(CACHE_BYTES // (len(y) * np.dtype(dtype).itemsize), 8, 256))

    def derivatives(
        self, params: np.ndarray, ends: np.ndarray, weights: np.ndarray | None = None, which: np.ndarray | None = None
    ) -> Derivatives:
        """Differentiate each row of `params`, with the row of `weights` that `which` names.

        The sd is linear in the spread, so it is positive wherever it is at `ends`: z at the two extreme spreads.
        """
        gamma = params[:, self.k :]
        lowest, highest = np.sort((ends * gamma[:, None, :]).sum(axis=2), axis=1).T
        allowed = lowest > SMALLEST_SD * np.abs(highest)
        gamma = np.where(allowed[:, None], gamma, np.eye(1, self.m))
        # Rows that a resample leaves out may have no positive sd, and must not spoil its sums.
        floor = np.where(allowed, lowest, 1) / 2
        clip = (gamma @ self.ends().T).min(axis=1) < floor
        signed = np.hstack([-params[:, : self.k], np.ones((len(params), 1))]).astype(self.dtype)
        scale = gamma.astype(self.dtype)
        sums = [np.empty((len(params), table.shape[1]), self.dtype) for table in self.tables]
        log_sd = np.empty(len(params))
        work = np.empty((4, min(self.chunk, len(params)), len(self.y)), self.dtype)
        for first in range(0, len(params), self.chunk):
            part = slice(first, first + self.chunk)
            error, sd, logs, count = work[:, : len(signed[part])]
            np.matmul(signed[part], self.xy, out=error)
            np.matmul(scale[part], self.zt, out=sd)
            if clip[part].any():
                np.maximum(sd, floor[part, None].astype(self.dtype), out=sd)
            np.log(sd, out=logs)
            error /= sd
            sd *= sd
            if weights is None or which is None:
                count.fill(1)
            else:
                count[:] = weights[which[part]]
            log_sd[part] = np.vecdot(count, logs)
            count /= sd
            for power, (table, total) in enumerate(zip(self.tables, sums, strict=True)):
                if power:
                    count *= error
                np.matmul(count, table, out=total[part])
        result = self._assemble(gamma, log_sd, *sums)
        result.log_lik[~allowed | ~np.isfinite(result.information).all(axis=(1, 2))] = -np.inf
        return result

    def derivatives_at(self, params: np.ndarray, weights: np.ndarray) -> Derivatives:
        """Differentiate every resample at the same parameters, which takes one matrix product."""
        sd = self.z @ params[self.k :]
        error = (self.y - self.x @ params[: self.k]) / sd
        terms = [table * (error**power / sd**2)[:, None] for power, table in enumerate(self.tables)]
        columns = np.hstack([np.log(sd)[:, None], *terms]).astype(self.dtype)
        totals = weighted_sums(weights, columns, self.chunk)
        log_sd, *sums = np.split(totals, np.cumsum([1, *(term.shape[1] for term in terms[:-1])]), axis=1)
        return self._assemble(np.tile(params[self.k :], (len(weights), 1)), log_sd[:, 0], *sums)

    def ends(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Return z at the least and greatest spread, of all rows or of each resample."""
        spread = self.z[:, -1]
        if weights is None:
            return self.z[[spread.argmin(), spread.argmax()]]
        order = np.argsort(spread)
        return np.stack([self.z[_first_drawn(weights, rows)] for rows in (order, order[::-1])], axis=1)

    def _assemble(self, gamma: np.ndarray, log_sd: np.ndarray, *sums: np.ndarray) -> Derivatives:
        """Build the derivatives from the sums of w/σ², wr/σ² and wr²/σ², r being the standardised error.

        The score needs the same sums times σ, and σ = z·γ, so it needs no pass over the rows of its own.
        """
        k, m, split = self.k, self.m, len(self.upper[0])
        plain, once, twice = (total.astype(float) for total in sums)
        zz, xz, rrzz = plain[:, split:].reshape(-1, m, m), once.reshape(-1, k, m), twice.reshape(-1, m, m)
        information = np.empty((len(gamma), k + m, k + m))
        information[:, self.upper[0], self.upper[1]] = information[:, self.upper[1], self.upper[0]] = plain[:, :split]
        information[:, :k, k:], information[:, k:, :k] = 2 * xz, 2 * xz.transpose(0, 2, 1)
        information[:, k:, k:] = 3 * rrzz - zz
        score = np.einsum("ijk,ik->ij", np.concatenate([xz, rrzz - zz], axis=1), gamma)
        squares_and_constant = np.einsum("ij,ijk,ik->i", gamma, rrzz + np.log(2 * np.pi) * zz, gamma)
        return Derivatives(-log_sd - squares_and_constant / 2, score, information)


def _first_drawn(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the first of `rows` that each resample holds. It is nearly always among the first few."""
    drawn = weights[:, rows[:24]] > 0
    first = rows[drawn.argmax(axis=1)]
    late = ~drawn.any(axis=1)
    first[late] = rows[(weights[late][:, rows] > 0).argmax(axis=1)]
    return first


def weighted_sums(weights: np.ndarray, columns: np.ndarray, chunk: int = 128) -> np.ndarray:
    """Return weights @ columns, widening the small integer weights a few rows at a time."""
    parts = range(0, len(weights), chunk)
    return np.vstack([weights[first : first + chunk].astype(columns.dtype) @ columns for first in parts]).astype(float)


def _masked(matrices: np.ndarray, masks: np.ndarray) -> np.ndarray:
    return np.where(masks[:, :, None] & masks[:, None, :], matrices, np.eye(masks.shape[1]))


def least_squares(
    y: np.ndarray, x: np.ndarray, masks: np.ndarray, sd: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each form's coefficients, its residual sum of squares (weighted, given `sd`) and if it has full rank."""
    if sd is not None:
        y, x = y / sd, x / sd[:, None]
    # The residuals of the triangular factor have the same length as those of all n rows.
    factor = np.asarray(np.linalg.qr(np.column_stack([x, y]), mode="r"))
    beta, full_rank = solve_definite(_masked((x.T @ x)[None], masks), masks * (x.T @ y))
    return beta, np.square(factor[:, -1] - beta @ factor[:, :-1].T).sum(axis=1), full_rank


def fit_forms(y: np.ndarray, x: np.ndarray, z: np.ndarray, masks: np.ndarray, *, max_steps: int = MAX_STEPS) -> Maxima:
    """Fit NHGR for each row of `masks`, which says what columns of x the form has."""
    likelihood = Likelihood(y, x, z)
    ends = likelihood.ends()

    def fit(forms: np.ndarray, gamma: np.ndarray) -> Maxima:
        free = np.hstack([forms, np.ones((len(forms), len(gamma)), dtype=bool)])

        def evaluate(params: np.ndarray, which: np.ndarray) -> Derivatives:
            log_lik, score, information = likelihood.derivatives(params, ends)
            return Derivatives(log_lik, score * free[which], _masked(information, free[which]))

        beta, squares, _ = least_squares(y, x, forms, z @ gamma)
        start = np.hstack([beta, np.sqrt(squares / len(y))[:, None] * gamma])
        return maximise(evaluate, start, tolerance=1e-5, max_steps=max_steps)

    constant = np.eye(1, z.shape[1])[0]
    pilot = fit(masks[[least_squares(y, x, masks)[1].argmin()]], constant)
    if len(masks) == 1:
        return pilot
    if not pilot.converged[0]:
        return fit(masks, constant)
    # The best LR form's spread is close to every form's, which halves the number of steps.
    result = fit(masks, pilot.params[0, x.shape[1] :])
    failed = ~result.converged
    if failed.any():
        for whole, second_try in zip(result, fit(masks[failed], constant), strict=True):
            whole[failed] = second_try
    return result


def _whitened(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return uncorrelated columns of unit size, and the matrix that takes their coefficients back."""
    q, r = np.linalg.qr(columns)
    size = np.sqrt(len(columns)) * np.sign(np.diag(r))
    return q * size, np.linalg.inv(r) * size


def refit_nhgr(y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Refit NHGR on each resample, starting from the full fit `params`. A failed refit is a row of NaN.

    The sums run in single precision, on whitened columns and the full fit's residuals. That keeps the estimates
    within 0.001 standard errors, far inside the bootstrap's own sampling error, at half the cost.
    """
    k = x.shape[1]
    unit = (z @ params[k:]).mean()
    (white_x, back_x), (white_z, back_z) = _whitened(x), _whitened(z)
    likelihood = Likelihood((y - x @ params[:k]) / unit, white_x, white_z, dtype=np.float32)
    start = np.concatenate([np.zeros(k), np.linalg.solve(back_z, params[k:]) / unit])
    ends = likelihood.ends(weights)
    found = maximise(
        lambda trial, which: likelihood.derivatives(trial, ends[which], weights, which),
        np.tile(start, (len(weights), 1)),
        at_start=likelihood.derivatives_at(start, weights),
        tolerance=min(5e-7 * len(y), 1e-3),  # the last step leaves an error of about tolerance / √n
        noise=2e-6 * len(y),
    )
    beta, gamma = found.params[:, :k], found.params[:, k:]
    positive = (ends * gamma[:, None, :]).sum(axis=2).min(axis=1) > 0
    refits = np.hstack([params[:k] + unit * beta @ back_x.T, unit * gamma @ back_z.T])
    return np.where((found.converged & positive)[:, None], refits, np.nan)


def refit_lr(y: np.ndarray, x: np.ndarray, params: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Refit LR on each resample: the coefficients, then s. A collinear resample is a row of NaN."""
    k = x.shape[1]
    white, back = _whitened(x)
    columns = np.column_stack([white, y - x @ params])
    upper = np.triu_indices(k + 1)
    sums = weighted_sums(weights, columns[:, upper[0]] * columns[:, upper[1]], 32)
    gram = np.empty((len(weights), k + 1, k + 1))
    gram[:, upper[0], upper[1]] = gram[:, upper[1], upper[0]] = sums
    beta, full_rank = solve_definite(gram[:, :k, :k], gram[:, :k, k])
    squares = np.maximum(gram[:, k, k] - np.vecdot(beta, gram[:, :k, k]), 0)
    freedom = np.round(gram[:, 0, 0]) - k  # the first column is the constant, so its square sums to n
    refits = np.column_stack([params + beta @ back.T, np.sqrt(squares / np.maximum(freedom, 1))])
    return np.where((full_rank & (freedom > 0))[:, None], refits, np.nan)
