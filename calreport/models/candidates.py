"""Every form fitted at one horizon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from calreport.models import batch
from calreport.models.design import Design
from calreport.models.forms import SCALE_TERMS
from calreport.models.newton import MAX_STEPS
from calreport.models.nhgr import varies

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
    smallest_sd: np.ndarray

    @classmethod
    def none(cls, forms: int, width: int) -> Self:
        log_lik, aic, smallest_sd = np.full((3, forms), np.nan)
        tried, collinear = np.zeros((2, forms), dtype=bool)
        return cls(tried, collinear, log_lik, aic, np.full((forms, width), np.nan), smallest_sd)


def fit_candidates(
    design: Design, covariates: Sequence[str], masks: np.ndarray, *, max_steps: int = MAX_STEPS
) -> dict[str, Candidates]:
    """Fit LR and NHGR for each row of `masks`, which says what `covariates` the form has."""
    fits = {model: Candidates.none(len(masks), 1 + len(covariates) + len(SCALE_TERMS[model])) for model in SCALE_TERMS}
    present = np.array([term in design.covariates for term in covariates])
    usable = np.array([term in design.covariates and varies(design.covariates[term]) for term in covariates])
    computable = ~masks[:, ~present].any(axis=1)
    forms = np.flatnonzero(~masks[:, ~usable].any(axis=1))
    for first in range(0, len(forms), FORMS_AT_ONCE):
        some = forms[first : first + FORMS_AT_ONCE]
        columns = np.flatnonzero(masks[some].any(axis=0))
        x = design.matrix(tuple(covariates[column] for column in columns.tolist()))
        _fit(design, x, masks[some][:, columns], fits, some, [0, *(1 + columns)], max_steps)
    for model, fit in fits.items():
        fit.collinear[:] = computable & ~fit.tried & (model == "lr" or design.spread is not None)
    return fits


def _fit(
    design: Design,
    x: np.ndarray,
    masks: np.ndarray,
    fits: dict[str, Candidates],
    forms: np.ndarray,
    columns: list[int],
    max_steps: int,
) -> None:
    """Fill in the rows `forms` of `fits`. The solver sees centred columns of unit sd, whatever the units."""
    n, level, unit = len(design.y), design.y.mean(), design.y.std()
    centre, size = x[:, 1:].mean(axis=0), x[:, 1:].std(axis=0)
    y, x = (design.y - level) / unit, np.column_stack([x[:, 0], (x[:, 1:] - centre) / size])
    masks = np.column_stack([np.ones(len(masks), dtype=bool), masks])

    def record(model: str, ok: np.ndarray, log_lik: np.ndarray, beta: np.ndarray, scale: np.ndarray) -> None:
        fit, rows, slopes = fits[model], forms[ok], unit * beta[:, 1:] / size
        fit.log_lik[rows] = (log_lik - n * np.log(unit))[ok]
        fit.aic[rows] = -2 * fit.log_lik[rows] + 2 * (k + scale.shape[1])[ok]
        fit.params[rows] = 0
        fit.params[np.ix_(rows, columns)] = np.column_stack([level + unit * beta[:, 0] - slopes @ centre, slopes])[ok]
        first = fit.params.shape[1] - len(SCALE_TERMS[model])
        fit.params[rows, first : first + scale.shape[1]] = unit * scale[ok]
        z = design.scale_design[:, : scale.shape[1]]
        fit.smallest_sd[rows] = unit * (scale[ok] @ z[[z[:, -1].argmin(), z[:, -1].argmax()]].T).min(axis=1)

    beta, squares, full_rank = batch.least_squares(y, x, masks)
    forms, masks, beta, squares = forms[full_rank], masks[full_rank], beta[full_rank], squares[full_rank]
    k, least = masks.sum(axis=1), n * (design.rounding_sd / unit) ** 2
    inexact, squares = squares > 1e4 * least, np.maximum(squares, least)
    fits["lr"].tried[forms] = True
    log_lik = -n / 2 * (np.log(2 * np.pi * squares / n) + 1)
    record("lr", np.ones(len(forms), dtype=bool), log_lik, beta, np.sqrt(squares / (n - k))[:, None])
    if design.spread is None:
        return
    fits["nhgr"].tried[forms] = True
    if inexact.any():  # an exact fit has no sd to model
        forms, masks, k = forms[inexact], masks[inexact], k[inexact]
        z_size = design.scale_design.mean(axis=0)
        params, log_lik, converged = batch.fit_forms(y, x, design.scale_design / z_size, masks, max_steps=max_steps)
        record("nhgr", converged, log_lik, params[:, : x.shape[1]], params[:, x.shape[1] :] / z_size)
