"""LR: ordinary least squares, with s² = RSS / (n − k)."""

import numpy as np
from scipy import special

from calreport.models import batch
from calreport.models.solvers.solver import Estimate, FormFits, Forms, Solver, classical_table
from calreport.uncertainty.draws import Draws


class LeastSquares(Solver):
    def fit_forms(self, forms: Forms, max_steps: int) -> FormFits:
        """The log-likelihood is −n/2 · (log(2π · RSS / n) + 1), as R's `logLik` has it."""
        n, k = len(forms.y), forms.masks.sum(axis=1)
        squares = np.maximum(forms.squares, forms.least_squares)
        return FormFits(
            converged=np.ones(len(squares), dtype=bool),
            log_lik=-n / 2 * (np.log(2 * np.pi * squares / n) + 1),
            location=forms.beta,
            scale=np.sqrt(squares / (n - k))[:, None],
        )

    def estimate(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, start: np.ndarray, least_sd: float) -> Estimate:
        """The interval for s comes from (n − k)s² / σ² being χ² with n − k degrees of freedom."""
        from statsmodels.regression.linear_model import OLS

        results = OLS(y, x, hasconst=True).fit()
        s, freedom = max(np.sqrt(results.scale), least_sd), results.df_resid
        low, high = s * np.sqrt(freedom / special.chdtri(freedom, [0.025, 0.975]))
        row_of_s = [s, s / np.sqrt(2 * freedom), np.nan, np.nan, low, high]
        pull_on_coefficients = x @ results.normalized_cov_params * results.resid[:, None]
        return Estimate(
            classical=np.vstack([classical_table(results), row_of_s]),
            influence=np.column_stack([pull_on_coefficients, results.resid**2]),
            residuals=results.resid,
            df_resid=freedom,
        )

    def refit(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray, draws: Draws) -> np.ndarray:
        return batch.refit_lr(y, x, params[:-1], draws)
