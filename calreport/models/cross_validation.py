"""Each model's CRPS on blocks of training that its fit has not seen."""

from collections.abc import Mapping

import numpy as np

from calreport.models.design import Design
from calreport.models.folds import FOLDS, fold_means
from calreport.models.solvers import solver_for
from calreport.models.specs import LR, ModelSpec
from calreport.uncertainty.draws import Counts


def held_out_crps(
    spec: ModelSpec, design: Design, covariates: tuple[str, ...], params: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """Return each row's CRPS by the fit that left its block out; NaN where that failed. `folds` has a value a row.

    The form is the one that all of training chose, which favours these models a little.
    """
    x, z = design.matrix(covariates), design.scale_matrix(spec)
    in_fit = folds != np.arange(FOLDS)[:, None]  # (blocks, rows)
    crps = np.full(len(folds), np.nan)
    if in_fit.sum(axis=1).min() <= len(params):
        return crps
    refits = solver_for(spec).refit(design.y, x, z, params, Counts(in_fit.astype(np.uint8)))
    location = np.vecdot(x, refits[folds, : x.shape[1]])
    scales = refits[:, x.shape[1] :] @ z.T  # (blocks, rows)
    smallest = np.where(in_fit, scales, np.inf).min(axis=1)
    scale = np.maximum(scales[folds, np.arange(len(folds))], smallest[folds])
    return spec.family(location, np.maximum(scale, design.rounding_sd)).crps(design.y)


def block_scores(crps: Mapping[str, np.ndarray], folds: np.ndarray) -> dict[str, np.ndarray]:
    """Return each model's mean CRPS by block, on the same cells. LR stands in where a model has none, as in use."""
    of_lr = crps[LR.name]
    scores = {}
    for name, grid in crps.items():
        as_used = np.where(np.isnan(grid) | np.isnan(of_lr), of_lr, grid)
        scores[name] = fold_means(as_used, folds)
    return scores
