"""Maximum likelihood for any family with a density. Its derivatives are numerical, so it is far slower than NHGR's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from calreport.models.distributions import Distribution
from calreport.models.solvers.solver import Estimate, FormFits, Forms, Solver, classical_table
from calreport.uncertainty.draws import Draws

FLAT = 1e-4
"""A fit has converged when no slope of the mean log density is steeper than this."""


@dataclass(frozen=True)
class AnyFamily(Solver):
    family: Callable[[np.ndarray, np.ndarray], Distribution]

    def fit_forms(self, forms: Forms, max_steps: int) -> FormFits:
        fits, n = FormFits.failed(forms), len(forms.y)
        for row in np.flatnonzero(forms.inexact):
            mask = forms.masks[row]
            x, k = forms.x[:, mask], mask.sum()
            constant_scale = np.sqrt(forms.squares[row] / n) * np.eye(1, forms.z.shape[1])[0]
            params = self._maximise(forms.y, x, forms.z, np.append(forms.beta[row, mask], constant_scale), np.ones(n))
            fits.converged[row] = np.isfinite(params).all()
            fits.log_lik[row] = self._log_densities(forms.y, x, forms.z, params).sum()
            fits.location[row] = 0
            fits.location[row, mask] = params[:k]
            fits.scale[row] = params[k:]
        return fits

    def estimate(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, start: np.ndarray, least_sd: float) -> Estimate:
        """`start` is the maximum already. Standard errors come from the observed information."""
        log_densities = partial(self._log_densities, y, x, z)
        covariance = np.linalg.inv(-approx_hess(start, lambda params: log_densities(params).sum()))
        scores = approx_fprime(start, log_densities, centered=True)
        results = LikelihoodModelResults(_NO_MODEL, start, covariance)
        residuals = y - x @ start[: x.shape[1]]
        return Estimate(classical_table(results), scores @ covariance, residuals, float(len(y) - len(start)))

    def refit(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray, draws: Draws) -> np.ndarray:
        refits = []
        for count in draws.counts():
            drawn = count > 0
            refits.append(self._maximise(y[drawn], x[drawn], z[drawn], params, count[drawn]))
        return np.array(refits)

    def _log_densities(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray) -> np.ndarray:
        location, scale = x @ params[: x.shape[1]], z @ params[x.shape[1] :]
        if not (scale > 0).all():
            return np.full(len(y), -np.inf)
        return self.family(location, scale).log_density(y)

    def _maximise(
        self, y: np.ndarray, x: np.ndarray, z: np.ndarray, start: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Return the parameters of the highest weighted likelihood; NaN if it was not found."""
        units = y.std() / np.sqrt(np.square(np.hstack([x, z])).mean(axis=0))

        def loss(steps: np.ndarray) -> float:
            return -np.average(self._log_densities(y, x, z, start + units * steps), weights=weights)

        with np.errstate(invalid="ignore"):  # the line search may try a scale that is not positive
            found = optimize.minimize(loss, np.zeros(len(start)), method="BFGS")
        if not np.abs(found.jac).max() < FLAT:
            return np.full(len(start), np.nan)
        return start + units * found.x


_NO_MODEL = object()
"""statsmodels' results need no model to turn estimates and their covariance into z tests."""
