"""Every form of every model, fitted at one horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from calreport.models import batch
from calreport.models.design import Design
from calreport.models.likelihood import rows_at_the_ends
from calreport.models.newton import MAX_STEPS
from calreport.models.solvers import solver_for
from calreport.models.solvers.solver import Forms
from calreport.models.specs import ModelSpec, form_models
from calreport.models.variation import varies

FORMS_AT_ONCE = 512


@dataclass(frozen=True)
class Candidates:
    """A row for each form. A form that was skipped, or whose fit failed, has NaN."""

    tried: np.ndarray
    collinear: np.ndarray
    log_lik: np.ndarray
    aic: np.ndarray
    params: np.ndarray
    """The intercept, a column for each covariate of the site, then the model's scale terms."""
    smallest_scale: np.ndarray

    @classmethod
    def none(cls, forms: int, parameters: int) -> Self:
        return cls(
            tried=np.zeros(forms, dtype=bool),
            collinear=np.zeros(forms, dtype=bool),
            log_lik=np.full(forms, np.nan),
            aic=np.full(forms, np.nan),
            params=np.full((forms, parameters), np.nan),
            smallest_scale=np.full(forms, np.nan),
        )


@dataclass(frozen=True)
class _Standardised:
    """A regression as the solvers see it: centred columns of unit sd, whatever the units."""

    y: np.ndarray
    x: np.ndarray
    y_centre: float
    y_size: float
    x_centre: np.ndarray
    x_size: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray, x: np.ndarray) -> Self:
        constant, covariates = x[:, 0], x[:, 1:]
        x_centre, x_size = covariates.mean(axis=0), covariates.std(axis=0)
        scaled_x = np.column_stack([constant, (covariates - x_centre) / x_size])
        return cls((y - y.mean()) / y.std(), scaled_x, y.mean(), y.std(), x_centre, x_size)

    def in_own_units(self, location: np.ndarray) -> np.ndarray:
        """Return each form's (row's) intercept and slopes for the columns as they were given."""
        slopes = self.y_size * location[:, 1:] / self.x_size
        intercept = self.y_centre + self.y_size * location[:, 0] - slopes @ self.x_centre
        return np.column_stack([intercept, slopes])


@dataclass(frozen=True)
class _LeastSquares:
    """Those of some forms that have full rank, with the fits that every model starts from."""

    problem: _Standardised
    needed: np.ndarray
    """Which of the site's covariates it has."""
    rows: np.ndarray
    """Each form's place among the candidates."""
    masks: np.ndarray
    beta: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, design: Design, covariates: Sequence[str], all_masks: np.ndarray, rows: np.ndarray) -> Self:
        needed = np.flatnonzero(all_masks[rows].any(axis=0))
        problem = _Standardised.of(design.y, design.matrix(tuple(covariates[index] for index in needed.tolist())))
        masks = np.column_stack([np.ones(len(rows), dtype=bool), all_masks[rows][:, needed]])
        beta, squares, full_rank = batch.least_squares(problem.y, problem.x, masks)
        return cls(problem, needed, rows[full_rank], masks[full_rank], beta[full_rank], squares[full_rank])


def fit_candidates(
    design: Design,
    covariates: Sequence[str],
    masks: np.ndarray,
    barred: Mapping[str, np.ndarray] | None = None,
    *,
    max_steps: int = MAX_STEPS,
) -> dict[str, Candidates]:
    """Fit each model for each row of `masks`, which says what `covariates` the form has.

    `barred` marks, by model, the forms that it may not have.
    """
    present = np.array([term in design.covariates for term in covariates])
    varying = np.array([term in design.covariates and varies(design.covariates[term]) for term in covariates])
    computable = ~masks[:, ~present].any(axis=1)
    fittable = ~masks[:, ~varying].any(axis=1)
    fits = {}

    @lru_cache(maxsize=1)  # the models mostly have the same forms
    def least_squares_of(rows: tuple[int, ...]) -> _LeastSquares:
        return _LeastSquares.of(design, covariates, masks, np.array(rows))

    for name, spec in form_models().items():
        fits[name] = Candidates.none(len(masks), 1 + len(covariates) + len(spec.scale_terms))
        if not design.suits(spec):
            continue
        allowed = ~barred[name] if barred else np.ones(len(masks), dtype=bool)
        forms = np.flatnonzero(fittable & allowed)
        for first in range(0, len(forms), FORMS_AT_ONCE):
            some = least_squares_of(tuple(forms[first : first + FORMS_AT_ONCE].tolist()))
            _fit_some(spec, design, some, fits[name], max_steps)
        fits[name].collinear[:] = computable & allowed & ~fits[name].tried
    return fits


def _fit_some(spec: ModelSpec, design: Design, some: _LeastSquares, into: Candidates, max_steps: int) -> None:
    """Fill in some rows of the candidates. AIC is R's: −2 log L + 2 × all parameters, the scale's among them."""
    n, z = len(design.y), design.scale_matrix(spec)
    problem, needed, rows, masks = some.problem, some.needed, some.rows, some.masks
    least_squares = n * (design.rounding_sd / problem.y_size) ** 2
    forms = Forms(problem.y, problem.x, z, masks, some.beta, some.squares, least_squares)
    found = solver_for(spec).fit_forms(forms, max_steps)
    into.tried[rows] = True

    ok = found.converged
    rows = rows[ok]
    into.log_lik[rows] = found.log_lik[ok] - n * np.log(problem.y_size)
    into.aic[rows] = -2 * into.log_lik[rows] + 2 * (masks[ok].sum(axis=1) + z.shape[1])
    scale_names = [term.name for term in spec.scale_terms]
    first_of_scale = into.params.shape[1] - len(scale_names)
    scale_columns = [first_of_scale + scale_names.index(name) for name in design.identified_scale_terms(spec)]
    into.params[rows] = 0
    into.params[np.ix_(rows, [0, *(1 + needed)])] = problem.in_own_units(found.location)[ok]
    into.params[np.ix_(rows, scale_columns)] = problem.y_size * found.scale[ok]
    into.smallest_scale[rows] = problem.y_size * (found.scale[ok] @ _rows_that_bound_the_scale(z).T).min(axis=1)


def _rows_that_bound_the_scale(z: np.ndarray) -> np.ndarray:
    """With one term beside the constant, the scale is least at one of that term's two ends."""
    if z.shape[1] > 2:
        return z
    return z[rows_at_the_ends(z)]
