"""Many forms, or many resamples, of one regression fitted at once.

A form is a mask on the columns. NHGR is fitted on the nodes of `condensed`
where it can be, and otherwise on the rows. tests/models/test_batch.py holds all this to statsmodels.

In the shapes, k is the number of the mean's columns x, m of the sd's columns z, and `fits` of the forms or resamples.
"""

import numpy as np

from calreport.models.condensed import Accuracy, Condensed
from calreport.models.likelihood import SMALLEST_SD, Likelihood, only_last_column_varies, rows_at_the_ends, sd_range
from calreport.models.newton import MAX_STEPS, Derivatives, Maxima, maximise, solve_definite
from calreport.uncertainty.draws import Draws

FOR_FORMS = Accuracy(nodes=40, steepest=0.75, step_left=1e-5, error=1e-5, smallest_pivot=1e-8)
FOR_RESAMPLES = Accuracy(nodes=10, steepest=0.4, step_left=1e-4, error=9e-4, smallest_pivot=0.05)
TOLERANCE_ON_ROWS = 1e-5
"""In squared standard errors. One more step is then taken, which leaves an error of about 1e-5 standard errors."""


def _masked(matrices: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Put the identity in the rows and columns that a form lacks, so that solving leaves those coefficients at 0."""
    both_in_form = masks[:, :, None] & masks[:, None, :]
    return np.where(both_in_form, matrices, np.eye(masks.shape[1]))


def least_squares(
    y: np.ndarray, x: np.ndarray, masks: np.ndarray, sd: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each form's coefficients, its residual sum of squares (weighted, given `sd`) and if it has full rank.

    The coefficients solve x′xβ = x′y on the columns that the form's row of `masks`, (fits, k), names.
    """
    if sd is not None:
        y, x = y / sd, x / sd[:, None]
    beta, full_rank = solve_definite(_masked((x.T @ x)[None], masks), masks * (x.T @ y))
    # With [x y] = QR, the residuals of R's k + 1 rows have the same length as those of all n rows.
    triangle = np.asarray(np.linalg.qr(np.column_stack([x, y]), mode="r"))
    residuals = triangle[:, -1] - beta @ triangle[:, :-1].T
    return beta, np.square(residuals).sum(axis=1), full_rank


def fit_forms(
    y: np.ndarray, x: np.ndarray, z: np.ndarray, masks: np.ndarray, *, best: int = 0, max_steps: int = MAX_STEPS
) -> Maxima:
    """Fit NHGR by maximum likelihood for each row of `masks`, which says what columns of x the form has.

    `best` is the form with the least sum of squares. The others start from its sd.
    """
    constant_sd = _constant_sd(z)
    if len(masks) == 1:
        return _fit_on_rows(y, x, z, masks, constant_sd, max_steps)
    best_of_lr = x[:, masks[best]]
    pilot = _fit_on_rows(y, best_of_lr, z, np.ones((1, best_of_lr.shape[1]), dtype=bool), constant_sd, max_steps)
    if not pilot.converged[0]:
        return _fit_on_rows(y, x, z, masks, constant_sd, max_steps)
    near = pilot.params[0, best_of_lr.shape[1] :]  # every form's spread is close to it
    result = _fit_condensed(y, x, z, near, masks, FOR_FORMS, max_steps=max_steps)
    for gamma in (near, constant_sd):
        if (failed := ~result.converged).any():
            again = _fit_on_rows(y, x, z, masks[failed], gamma, max_steps)
            result.params[failed], result.log_lik[failed], result.converged[failed] = again
    return result


def _fit_on_rows(
    y: np.ndarray, x: np.ndarray, z: np.ndarray, masks: np.ndarray, gamma: np.ndarray, max_steps: int
) -> Maxima:
    """Start each form from weighted least squares, with an sd in proportion to z·γ."""
    likelihood = Likelihood(y, x, z)
    free = np.hstack([masks, np.ones((len(masks), len(gamma)), dtype=bool)])  # (fits, k + m)

    def evaluate(params: np.ndarray, which: np.ndarray) -> Derivatives:
        log_lik, score, information = likelihood.derivatives(params, likelihood.ends_of_all_rows)
        return Derivatives(log_lik, score * free[which], _masked(information, free[which]))

    beta, squares, _ = least_squares(y, x, masks, z @ gamma)
    size = np.sqrt(squares / len(y))
    return maximise(
        evaluate, np.hstack([beta, size[:, None] * gamma]), tolerance=TOLERANCE_ON_ROWS, max_steps=max_steps
    )


def _fit_condensed(
    y: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    near: np.ndarray,
    masks: np.ndarray,
    accuracy: Accuracy,
    draws: Draws | None = None,
    max_steps: int = MAX_STEPS,
) -> Maxima:
    """Fit those whose γ is not far from `near`. Unless z has a constant and one spread, all are NaN."""
    if z.shape[1] != 2 or not only_last_column_varies(z):
        params = np.full((len(masks), x.shape[1] + z.shape[1]), np.nan)
        return Maxima(params, np.full(len(masks), np.nan), np.zeros(len(masks), dtype=bool))
    found = Condensed(y, x, z, near, accuracy, draws).maximise(masks, max_steps)
    lowest_sd, highest_sd = sd_range(z[rows_at_the_ends(z)], found.params[:, x.shape[1] :])
    return found._replace(converged=found.converged & (lowest_sd > SMALLEST_SD * highest_sd))


def _constant_sd(z: np.ndarray) -> np.ndarray:
    """Return the γ that makes z·γ equal to 1 on every row, or as near to it as z allows."""
    if (z[:, 0] == 1).all():
        return np.eye(z.shape[1])[0]
    return np.linalg.lstsq(z, np.ones(len(z)))[0]


def _whitened(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return uncorrelated columns of unit size, and the matrix that takes their coefficients back.

    With columns = QR, they are √n Q and √n R⁻¹, with signs that keep a first column of ones as it is.
    """
    q, r = np.linalg.qr(columns)
    size = np.sqrt(len(columns)) * np.sign(np.diag(r))
    return q * size, np.linalg.inv(r) * size


def refit_nhgr(y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray, draws: Draws) -> np.ndarray:
    """Refit NHGR on each resample, starting from the full fit `params`. A failed refit is a row of NaN.

    The nodes' sums run in single precision, so they are of whitened columns and the full fit's residuals. The
    estimates are within 0.001 standard errors, far inside the bootstrap's own sampling error.
    """
    k = x.shape[1]
    full_beta, full_gamma = params[:k], params[k:]
    sd = z @ full_gamma
    unit = sd.mean()
    _, back_x = _whitened(x * unit / sd[:, None])  # as the rows are weighted
    white_z, back_z = _whitened(z)
    residuals, white_x, near = (y - x @ full_beta) / unit, x @ back_x, np.linalg.solve(back_z, full_gamma) / unit
    every_column = np.ones((len(draws), k), dtype=bool)
    white, _, succeeded = _fit_condensed(residuals, white_x, white_z, near, every_column, FOR_RESAMPLES, draws)
    if (rest := ~succeeded).any():
        start = np.tile(np.concatenate([np.zeros(k), near]), (rest.sum(), 1))
        white[rest], _, succeeded[rest] = _refit_on_rows(residuals, white_x, white_z, start, draws.counts(rest))
    beta = full_beta + unit * white[:, :k] @ back_x.T
    gamma = unit * white[:, k:] @ back_z.T
    return np.where(succeeded[:, None], np.hstack([beta, gamma]), np.nan)


def _refit_on_rows(y: np.ndarray, x: np.ndarray, z: np.ndarray, start: np.ndarray, weights: np.ndarray) -> Maxima:
    likelihood = Likelihood(y, x, z)
    ends = likelihood.ends(weights)

    def evaluate(params: np.ndarray, which: np.ndarray) -> Derivatives:
        return likelihood.derivatives(params, ends[which], weights[which])

    found = maximise(evaluate, start, tolerance=TOLERANCE_ON_ROWS)
    lowest_sd, _ = sd_range(ends, found.params[:, x.shape[1] :])  # the last step was taken unchecked
    return found._replace(converged=found.converged & (lowest_sd > 0))


def refit_lr(y: np.ndarray, x: np.ndarray, params: np.ndarray, draws: Draws) -> np.ndarray:
    """Refit LR on each resample: the coefficients, then s. A collinear resample is a row of NaN.

    The full fit's residuals e are regressed on whitened x, whose first column must be the constant. The change in the
    coefficients solves x′Wx b = x′We, and s² = (e′We − b′x′We) / (n − k).
    """
    k = x.shape[1]
    white_x, back_x = _whitened(x)
    columns = np.column_stack([white_x, y - x @ params])
    first, second = np.triu_indices(k + 1)
    sums = draws.sums(columns[:, first] * columns[:, second])
    gram = np.empty((len(draws), k + 1, k + 1))  # [x e]′ W [x e]
    gram[:, first, second] = sums
    gram[:, second, first] = sums
    xx, xe, ee = gram[:, :k, :k], gram[:, :k, k], gram[:, k, k]

    change, full_rank = solve_definite(xx, xe)
    squares = np.maximum(ee - np.vecdot(change, xe), 0)
    rows_drawn = np.round(xx[:, 0, 0])  # the constant's square sums to n
    freedom = rows_drawn - k
    s = np.sqrt(squares / np.maximum(freedom, 1))
    succeeded = full_rank & (freedom > 0)
    return np.where(succeeded[:, None], np.column_stack([params + change @ back_x.T, s]), np.nan)
