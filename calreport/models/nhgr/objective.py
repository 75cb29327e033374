"""What a fit maximises, as a function of the parameters, with its score and Hessian."""

from dataclasses import dataclass

import numpy as np

from calreport.models.distributions.criteria import Criterion, log_likelihood, negative_crps
from calreport.models.likelihood import SMALLEST_SD
from calreport.models.nhgr.specification import Specification

START_DF = 10.0
"""As in crch."""
LARGEST_DF = 1e4
"""A fit that passes this is running towards the Gaussian, where df has no finite estimate."""
LOG_DF_STEP = 1e-3
"""Student's distribution function has no closed derivative in df, so central differences with this step stand in."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The log-likelihood, or minus the CRPS, of y with the location's design x and the scale's design z."""

    spec: Specification
    y: np.ndarray
    x: np.ndarray
    z: np.ndarray

    def values(self, params: np.ndarray) -> np.ndarray:
        """Return each row's value; −inf where it has none, as where the scale is not positive."""
        with np.errstate(all="ignore"):
            values = self._criterion(params).value
            return np.where((self.spec.scale(params, self.z) > 0) & ~np.isnan(values), values, -np.inf)

    def score_rows(self, params: np.ndarray) -> np.ndarray:
        """Return each row's gradient, by the chain rule through the two linear predictors."""
        rows = self._criterion(params)
        slope = self.spec.link.slope(self.spec.scale(params, self.z))
        columns = [self.x * rows.by_location[:, None], self.z * (rows.by_scale * slope)[:, None]]
        if self.spec.estimates_df:
            step = self._log_df_step(params)
            change = self._criterion(params + step).value - self._criterion(params - step).value
            columns.append(change[:, None] / (2 * LOG_DF_STEP))
        return np.hstack(columns)

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """Return the second derivatives of the sum over rows."""
        rows = self._criterion(params)
        scale = self.spec.scale(params, self.z)
        slope, curvature = self.spec.link.slope(scale), self.spec.link.curvature(scale)
        location_block = (self.x.T * rows.by_location_location) @ self.x
        cross_block = (self.x.T * (rows.by_location_scale * slope)) @ self.z
        scale_block = (self.z.T * (rows.by_scale_scale * slope**2 + rows.by_scale * curvature)) @ self.z
        hessian = np.block([[location_block, cross_block], [cross_block.T, scale_block]])
        if not self.spec.estimates_df:
            return hessian
        step = self._log_df_step(params)
        change = self.score_rows(params + step) - self.score_rows(params - step)
        hessian = np.pad(hessian, (0, 1))
        hessian[-1, :] = hessian[:, -1] = change.sum(axis=0) / (2 * LOG_DF_STEP)
        return hessian

    def start(self) -> np.ndarray:
        """Return OLS's coefficients, and a constant scale that is the sd of its residuals."""
        location, sd = self._least_squares()
        # Nelder-Mead sizes its first steps by the start, so a zero must not be left as rounding error.
        constant = np.linalg.lstsq(self.z, np.ones(len(self.y)))[0].round(12)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = self.spec.link.predictor(sd) * constant
        log_df = [np.log(START_DF)] if self.spec.estimates_df else []
        return np.concatenate([location, scale, log_df])

    def unit(self) -> float:
        """Return the size of one row's value. The CRPS has the response's unit, and a log-likelihood has none."""
        return float(self._least_squares()[1]) if self.spec.loss == "crps" else 1.0

    def allows(self, params: np.ndarray) -> bool:
        """Return whether the parameters keep clear of a scale of zero and of infinite df, where no maximum lies."""
        if self.spec.estimates_df and not abs(params[-1]) < np.log(LARGEST_DF):
            return False
        with np.errstate(invalid="ignore", over="ignore"):
            scale = self.spec.scale(params, self.z)
        return bool(scale.min() > max(SMALLEST_SD * scale.max(), 1e-12 * np.abs(self.y).max()))

    def _criterion(self, params: np.ndarray) -> Criterion:
        criterion = log_likelihood if self.spec.loss == "ml" else negative_crps
        location, scale = self.spec.location(params, self.x), self.spec.scale(params, self.z)
        return criterion(self.spec.family_at(params), self.y, location, scale)

    def _log_df_step(self, params: np.ndarray) -> np.ndarray:
        return np.append(np.zeros(len(params) - 1), LOG_DF_STEP)

    def _least_squares(self) -> tuple[np.ndarray, np.ndarray]:
        location = np.linalg.lstsq(self.x, self.y)[0]
        return location, np.sqrt(np.mean((self.y - self.x @ location) ** 2))


class GaussianObjective(Objective):
    """The paper's NHGR: Gaussian, with the identity link, by maximum likelihood.

    Its Hessian is summed in an order of its own, on which the last digits of the published tables depend.
    """

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """Return minus the observed information: blocks xx/σ², 2xzr/σ² and zz(3r² − 1)/σ², with r = (y − μ) / σ."""
        sd = self.spec.scale(params, self.z)
        error = (self.y - self.spec.location(params, self.x)) / sd
        x, z = self.x.T / sd, self.z.T / sd
        cross = 2 * (x * error) @ z.T
        return -np.block([[x @ x.T, cross], [cross.T, (z * (3 * error**2 - 1)) @ z.T]])


def objective_for(spec: Specification, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> Objective:
    is_the_papers = spec.family.is_plain_gaussian and spec.link_scale == "identity" and spec.loss == "ml"
    return GaussianObjective(spec, y, x, z) if is_the_papers else Objective(spec, y, x, z)
