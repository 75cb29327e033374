"""Newton's method for many small maximisation problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

MAX_STEPS = 60
MAX_HALVINGS = 25
ROUNDING = 1e-10
"""Of a log-likelihood."""
SMALLEST_PIVOT = 1e-12
"""A pivot below this share of its diagonal entry is rounding error: the column is a mix of those before it."""
SMALLEST_EIGENVALUE = 1e-8
"""Keeps the step finite along a direction with no curvature."""


class Derivatives(NamedTuple):
    """A row for each problem. A log-likelihood of −inf marks parameters that are not allowed."""

    log_lik: np.ndarray
    """(problems,)"""
    score: np.ndarray
    """The gradient: (problems, parameters)."""
    information: np.ndarray
    """Minus the Hessian: (problems, parameters, parameters)."""


class Maxima(NamedTuple):
    """A row for each problem. Where it has not converged, the parameters are the last that were reached."""

    params: np.ndarray
    log_lik: np.ndarray
    converged: np.ndarray


def maximise(
    evaluate: Callable[[np.ndarray, np.ndarray], Derivatives],
    start: np.ndarray,
    *,
    tolerance: float = 1e-9,
    max_steps: int = MAX_STEPS,
) -> Maxima:
    """Climb from each row of `start`; `evaluate(params, problems)` differentiates the problems with those indices.

    A step is halved until it loses no more than rounding error. A problem has converged when its information is
    positive definite and the step left, in squared standard errors, is below `tolerance`. That distance is s′I⁻¹s, for
    the score s and the information I. The last step is taken too, and gains half the distance, as it would on a
    quadratic. What `evaluate` first returns is overwritten.
    """
    params = start.astype(float)
    state = evaluate(params, np.arange(len(params)))
    converged = np.zeros(len(params), dtype=bool)
    active = np.flatnonzero(np.isfinite(state.log_lik))

    def advance(problems: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Take the steps, and return the problems for which none could be found."""
        for _ in range(MAX_HALVINGS):
            if not len(problems):
                break
            trial = evaluate(params[problems] + step, problems)
            better = trial.log_lik >= state.log_lik[problems] - ROUNDING
            moved = problems[better]
            params[moved] += step[better]
            state.log_lik[moved] = trial.log_lik[better]
            state.score[moved] = trial.score[better]
            state.information[moved] = trial.information[better]
            problems, step = problems[~better], step[~better] / 2
        return problems

    for _ in range(max_steps):
        if not len(active):
            break
        step, definite = _uphill(state.score[active], state.information[active])
        distance = np.einsum("ij,ij->i", step, state.score[active])
        done = definite & (distance < tolerance)
        finished = active[done]
        params[finished] += step[done]
        state.log_lik[finished] += distance[done] / 2
        converged[finished] = True
        active = active[~done]
        stuck = advance(active, step[~done])
        if len(stuck):
            active = np.setdiff1d(active, stuck)
    return Maxima(params, state.log_lik, converged)


def _uphill(score: np.ndarray, information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Newton's step I⁻¹s for each problem, and whether its information I is positive definite."""
    step, definite = solve_definite(information, score)
    if not definite.all():
        step[~definite] = _step_by_absolute_eigenvalues(score[~definite], information[~definite])
    return step, definite


def _step_by_absolute_eigenvalues(score: np.ndarray, information: np.ndarray) -> np.ndarray:
    """Return V|Λ|⁻¹V′s, where I = VΛV′. It leads uphill even where Newton's own step would seek a saddle.

    I is first scaled to a diagonal of ±1, so that the floor on its eigenvalues does not depend on the units.
    """
    diagonal = np.abs(np.diagonal(information, axis1=1, axis2=2))  # (problems, parameters)
    scaling = 1 / np.sqrt(np.maximum(diagonal, 1e-300))
    eigenvalues, eigenvectors = np.linalg.eigh(information * scaling[:, :, None] * scaling[:, None, :])
    score_along_each = np.einsum("ijk,ij->ik", eigenvectors, scaling * score)
    step_along_each = score_along_each / np.maximum(np.abs(eigenvalues), SMALLEST_EIGENVALUE)
    return scaling * np.einsum("ijk,ik->ij", eigenvectors, step_along_each)


def solve_definite(
    matrices: np.ndarray, vectors: np.ndarray, smallest_pivot: float = SMALLEST_PIVOT
) -> tuple[np.ndarray, np.ndarray]:
    """Solve a stack of symmetric systems, and say which were positive definite and of full rank.

    `matrices` is (systems, size, size) and `vectors` is (systems, size). This is Gauss-Jordan elimination without
    row swaps: a symmetric matrix is positive definite just when all of those pivots are positive. NumPy's solvers
    raise for the whole stack when one system is bad, and are slower on systems this small.
    """
    systems, size = vectors.shape
    # Each matrix with its vector as a last column. The systems lie on the last axis, so each step runs along them.
    augmented = np.empty((size, size + 1, systems))
    augmented[:, :size] = matrices.transpose(1, 2, 0)
    augmented[:, size] = vectors.T
    smallest_pivots = smallest_pivot * np.abs(np.diagonal(matrices, axis1=1, axis2=2)).T  # (size, systems)
    definite = np.ones(systems, dtype=bool)
    for j in range(size):
        pivot = augmented[j, j]
        definite &= pivot > smallest_pivots[j]
        pivot_row = augmented[j, j + 1 :] / np.where(definite, pivot, np.inf)  # a bad system changes no more
        augmented[:, j + 1 :] -= augmented[:, j, None] * pivot_row
        augmented[j, j + 1 :] = pivot_row
    return augmented[:, size].T.copy(), definite
