"""NHGR: a Gaussian whose sd is linear in its terms, by maximum likelihood."""

import numpy as np

from calreport.models import batch
from calreport.models.solvers.solver import Estimate, FormFits, Forms, Solver, classical_table
from calreport.uncertainty.draws import Draws


class GaussianLikelihood(Solver):
    def fit_forms(self, forms: Forms, max_steps: int) -> FormFits:
        fits, rows, k = FormFits.failed(forms), forms.inexact, forms.x.shape[1]
        if rows.any():
            z_size = np.abs(forms.z).mean(axis=0)
            z, best = forms.z / z_size, int(forms.squares[rows].argmin())
            found = batch.fit_forms(forms.y, forms.x, z, forms.masks[rows], best=best, max_steps=max_steps)
            fits.converged[rows] = found.converged
            fits.log_lik[rows] = found.log_lik
            fits.location[rows] = found.params[:, :k]
            fits.scale[rows] = found.params[:, k:] / z_size
        return fits

    def estimate(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, start: np.ndarray, least_sd: float) -> Estimate:
        from calreport.models.nhgr import NHGR

        results = NHGR(y, x, z, hasconst=True).fit(start)
        influence = results.model.score_obs(results.params) @ results.cov_params()
        return Estimate(classical_table(results), influence, results.resid, results.df_resid)

    def refit(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray, draws: Draws) -> np.ndarray:
        return batch.refit_nhgr(y, x, z, params, draws)
