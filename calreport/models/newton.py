"""Newton's method for many small maximisation problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

MAX_STEPS = 60
MAX_HALVINGS = 25


class Derivatives(NamedTuple):
    """A row for each problem. A log-likelihood of −inf marks parameters that are not allowed."""

    log_lik: np.ndarray
    score: np.ndarray
    information: np.ndarray


class Maxima(NamedTuple):
    params: np.ndarray
    log_lik: np.ndarray
    converged: np.ndarray


def maximise(
    evaluate: Callable[[np.ndarray, np.ndarray], Derivatives],
    start: np.ndarray,
    *,
    at_start: Derivatives | None = None,
    tolerance: float = 1e-9,
    noise: float = 1e-10,
    max_steps: int = MAX_STEPS,
) -> Maxima:
    """Climb from each row of `start`; `evaluate(params, problems)` differentiates the problems with those indices.

    A step is halved until it loses no more than `noise`, the log-likelihood's rounding error. A problem has
    converged when its information is positive definite and the step left, in squared standard errors, is below
    `tolerance`. That last step is taken too.
    """
    params = start.astype(float)
    state = at_start or evaluate(params, np.arange(len(params)))
    converged = np.zeros(len(params), dtype=bool)
    active = np.flatnonzero(np.isfinite(state.log_lik))

    def advance(problems: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Take the steps, and return the problems for which none could be found."""
        for _ in range(MAX_HALVINGS):
            if not len(problems):
                break
            trial = evaluate(params[problems] + step, problems)
            better = trial.log_lik >= state.log_lik[problems] - noise
            params[problems[better]] += step[better]
            for kept, new in zip(state, trial, strict=True):
                kept[problems[better]] = new[better]
            problems, step = problems[~better], step[~better] / 2
        return problems

    for _ in range(max_steps):
        if not len(active):
            break
        step, definite = _uphill(state.score[active], state.information[active])
        distance = np.einsum("ij,ij->i", step, state.score[active])
        done = definite & (distance < tolerance)
        params[active[done]] += step[done]
        state.log_lik[active[done]] += distance[done] / 2
        converged[active[done]] = True
        active = active[~done]
        stuck = advance(active, step[~done])
        if len(stuck):
            active = np.setdiff1d(active, stuck)
    return Maxima(params, state.log_lik, converged)


def _uphill(score: np.ndarray, information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Newton's step; where the information is not definite, that of its absolute eigenvalues."""
    step, definite = solve_definite(information, score)
    if not definite.all():
        matrix = information[~definite]
        scale = 1 / np.sqrt(np.maximum(np.abs(np.einsum("ijj->ij", matrix)), 1e-300))
        values, vectors = np.linalg.eigh(matrix * scale[:, :, None] * scale[:, None, :])
        along = np.einsum("ijk,ij->ik", vectors, scale * score[~definite]) / np.maximum(np.abs(values), 1e-8)
        step[~definite] = scale * np.einsum("ijk,ik->ij", vectors, along)
    return step, definite


def solve_definite(matrices: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve a stack of symmetric systems, and say which were positive definite and of full rank.

    NumPy's solvers raise for the whole stack when one system is bad, and are slower on systems this small.
    """
    size = vectors.shape[1]
    work = np.empty((size, size + 1, len(vectors)))
    work[:, :size], work[:, size] = matrices.transpose(1, 2, 0), vectors.T
    floor = 1e-12 * np.abs(np.einsum("ijj->ji", matrices))
    definite = np.ones(len(vectors), dtype=bool)
    for j in range(size):
        definite &= work[j, j] > floor[j]
        row = work[j, j + 1 :] / np.where(definite, work[j, j], np.inf)
        work[:, j + 1 :] -= work[:, j, None] * row
        work[j, j + 1 :] = row
    return work[:, size].T.copy(), definite
