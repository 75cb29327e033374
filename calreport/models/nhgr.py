"""Non-homogeneous Gaussian regression as a statsmodels model."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults, LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper, populate_wrapper
from statsmodels.iolib.summary import Summary, summary_params
from statsmodels.regression.linear_model import RegressionResultsWrapper
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from calreport.models.batch import SMALLEST_SD
from calreport.models.newton import MAX_STEPS, Derivatives, maximise


def varies(column: np.ndarray) -> bool:
    """Return whether a column changes by more than rounding error."""
    return bool(np.ptp(column) > 1e-9 * np.abs(column).max())


class NHGR(GenericLikelihoodModel):
    """y ~ N(x·b, (z·g)²) by maximum likelihood: R's `crch(y ~ x | z, link.scale = "identity")`.

    `exog` is x and `exog_scale` is z, each with its constant; one spread may be given alone, and gains a constant.
    The parameters are b, then g under names that start with `scale_`. A spread that never changes cannot be told
    from the constant, so it is left out and named in `dropped`.
    """

    def __init__(self, endog: Any, exog: Any, exog_scale: Any = None, *, missing: str = "none", **kwargs: Any) -> None:
        scale = _scale_design(exog_scale, len(endog))
        super().__init__(endog, exog, missing=missing, exog_scale=scale.to_numpy(float), **kwargs)
        z: np.ndarray = self.exog_scale
        if not all(np.isfinite(values).all() for values in (self.endog, self.exog, z)):
            raise ValueError('NHGR needs finite values. Pass missing="drop" to leave incomplete rows out.')
        if np.linalg.matrix_rank(self.exog) < self.exog.shape[1]:
            raise ValueError("The covariates of the mean are collinear. Leave one out.")
        constant = [j for j in range(z.shape[1]) if not varies(z[:, j])]
        first = next((j for j in constant if z[0, j]), None)
        self.scale_columns = [j for j in range(z.shape[1]) if j not in constant or j == first]
        self.dropped = [str(scale.columns[j]) for j in constant if j != first]
        self.exog_scale: np.ndarray = z[:, self.scale_columns]
        self.k_location = self.exog.shape[1]
        self.data.xnames = list(self.exog_names)
        self._set_extra_params_names([f"scale_{scale.columns[j]}" for j in self.scale_columns])
        self.df_resid = float(len(self.endog) - self.nparams)
        self.results_class = NHGRResults
        self.designs: tuple[patsy.DesignInfo, ...] = ()

    @classmethod
    def from_formula(cls, formula: str, data: pd.DataFrame, subset: Any = None) -> Self:
        """Build the model from `"y ~ mean terms | spread terms"`. Rows with a missing value are left out."""
        data = pd.DataFrame(data if subset is None else data.loc[subset])
        location, _, scale = formula.partition("|")
        y, x = patsy.dmatrices(location, data, eval_env=1, NA_action=_KEEP, return_type="dataframe")
        z = patsy.dmatrix(scale.strip() or "1", data, eval_env=1, NA_action=_KEEP, return_type="dataframe")
        complete = np.all([frame.notna().all(axis=1) for frame in (y, x, z)], axis=0)
        names = {"Intercept": "intercept"}
        model = cls(y.iloc[complete, 0], x[complete].rename(columns=names), z[complete].rename(columns=names))
        model.formula, model.designs = formula, (x.design_info, z.design_info)
        return model

    def _standardised(self, params: Any) -> tuple[np.ndarray, np.ndarray]:
        params = np.asarray(params)
        sd = self.exog_scale @ params[self.k_location :]
        return (self.endog - self.exog @ params[: self.k_location]) / sd, sd

    def loglikeobs(self, params: Any) -> np.ndarray:
        """Return each row's log density; −inf where its sd is not positive."""
        with np.errstate(divide="ignore", invalid="ignore"):
            error, sd = self._standardised(params)
            return np.where(sd > 0, -np.log(sd) - (error**2 + np.log(2 * np.pi)) / 2, -np.inf)

    def nloglikeobs(self, params: Any) -> np.ndarray:
        return -self.loglikeobs(params)

    def score_obs(self, params: Any) -> np.ndarray:
        """Return each row's gradient: xr/σ and z(r² − 1)/σ, where r is its standardised error."""
        error, sd = self._standardised(params)
        return np.hstack([self.exog * (error / sd)[:, None], self.exog_scale * ((error**2 - 1) / sd)[:, None]])

    def score(self, params: Any) -> np.ndarray:
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: Any) -> np.ndarray:
        """Return minus the observed information, whose blocks are xx/σ², 2xzr/σ² and zz(3r² − 1)/σ²."""
        error, sd = self._standardised(params)
        x, z = self.exog.T / sd, self.exog_scale.T / sd
        cross = 2 * (x * error) @ z.T
        return -np.block([[x @ x.T, cross], [cross.T, (z * (3 * error**2 - 1)) @ z.T]])

    def fit(self, start_params: Any = None, method: str = "newton", maxiter: int | None = None, **kwargs: Any) -> Any:
        """Fit from OLS by Newton's method with step control, or by any other `method` of statsmodels.

        A fit that stops early, or runs towards an sd of zero, has `converged` false, no AIC and no predictions.
        """
        start = self._ols_start() if start_params is None else np.asarray(start_params, dtype=float)
        kwargs.setdefault("disp", False)
        if method == "newton":
            results = self._newton(start, MAX_STEPS if maxiter is None else maxiter, kwargs)
        else:
            results = super().fit(start, method=method, maxiter=2000 if maxiter is None else maxiter, **kwargs)
        results.converged = bool(results.mle_retvals["converged"]) and self._allows(results.params)
        if not results.converged:
            warnings.warn("The NHGR fit failed: it has no AIC or predictions.", ConvergenceWarning, stacklevel=2)
        return NHGRResultsWrapper(results)

    def predict(self, params: Any, exog: Any = None, exog_scale: Any = None, which: str = "mean") -> np.ndarray:
        """Return the `mean` or the `sd`. The sd is never less than the smallest fitted one."""
        location, scale = np.split(np.asarray(params), [self.k_location])
        if which == "mean":
            return np.asarray(self.exog if exog is None else exog, dtype=float) @ location
        if which != "sd":
            raise ValueError(f'which is "mean" or "sd", not "{which}".')
        fitted = self.exog_scale @ scale
        if exog is None and exog_scale is None:
            return fitted
        if exog_scale is None and len(scale) > 1:
            raise ValueError("The sd of new rows needs their spread. Pass exog_scale.")
        z = _scale_design(exog_scale, len(exog if exog_scale is None else exog_scale)).to_numpy(float)
        return np.maximum(z[:, self.scale_columns] @ scale, fitted.min())

    def _ols_start(self) -> np.ndarray:
        location = np.linalg.lstsq(self.exog, self.endog)[0]
        sd = np.sqrt(np.mean((self.endog - self.exog @ location) ** 2))
        # Nelder-Mead sizes its first steps by the start, so a zero must not be left as rounding error.
        return np.concatenate([location, sd * np.linalg.lstsq(self.exog_scale, np.ones(len(self.endog)))[0].round(12)])

    def _allows(self, params: np.ndarray) -> bool:
        sd = self.exog_scale @ params[self.k_location :]
        return bool(sd.min() > max(SMALLEST_SD * sd.max(), 1e-12 * np.abs(self.endog).max()))

    def _newton(self, start: np.ndarray, max_steps: int, options: dict[str, Any]) -> "NHGRResults":
        size = len(start)

        def evaluate(stack: np.ndarray, _: np.ndarray) -> Derivatives:
            if not self._allows(params := stack[0]):
                return Derivatives(np.array([-np.inf]), np.zeros((1, size)), np.zeros((1, size, size)))
            return Derivatives(np.array([self.loglike(params)]), self.score(params)[None], -self.hessian(params)[None])

        (params,), _, (converged,) = maximise(evaluate, start[None], max_steps=max_steps)
        covariance = np.linalg.inv(-self.hessian(params)) if converged else np.full((size, size), np.nan)
        fit = LikelihoodModelResults(self, params, covariance, scale=1.0, **{"cov_type": "nonrobust", **options})
        fit.mle_retvals, fit.mle_settings = {"converged": converged}, {"optimizer": "newton", "start_params": start}
        return NHGRResults(self, fit)


class NHGRResults(GenericLikelihoodModelResults):
    """A fitted NHGR. Standard errors come from the observed information, and tests are z tests, as in crch."""

    converged: bool

    @property
    def aic(self) -> float:
        return -2 * self.llf + 2 * len(self.params) if self.converged else np.nan

    @property
    def bic(self) -> float:
        return self.aic + (np.log(self.nobs) - 2) * len(self.params)

    @property
    def fittedvalues(self) -> np.ndarray:
        return self.model.predict(self.params)

    @property
    def resid(self) -> np.ndarray:
        return self.model.endog - self.fittedvalues

    @property
    def resid_pearson(self) -> np.ndarray:
        return self.resid / self.model.predict(self.params, which="sd")

    def predict(self, exog: Any = None, exog_scale: Any = None, which: str = "mean") -> Any:
        """Return the `mean` or `sd`: fitted, for a data frame (after `from_formula`), or for new x and z."""
        if not self.converged:
            raise ValueError("The fit failed, so it has no predictions.")
        if exog is not None and self.model.designs:
            frame = pd.DataFrame(exog)
            design = self.model.designs[which == "sd"]
            exog = exog_scale = patsy.dmatrix(design, frame, NA_action=_KEEP, return_type="dataframe")
        values = self.model.predict(self.params, exog, exog_scale, which)
        return pd.Series(values, exog.index, name=which) if isinstance(exog, pd.DataFrame) else values

    def summary(self, title: str = "Non-homogeneous Gaussian regression", alpha: float = 0.05) -> Summary:
        """Return the fit's statistics, a table for the location and a table for the scale."""
        model, k = self.model, self.model.k_location
        left = [("Dep. Variable:", None), ("No. Observations:", None), ("Df Residuals:", None)]
        fit = {"Log-Likelihood:": self.llf, "AIC:": self.aic, "BIC:": self.bic}
        right = [(name, [f"{value:.2f}" if self.converged else "none"]) for name, value in fit.items()]
        summary = Summary()
        summary.add_table_2cols(self, gleft=left, gright=right, title=title)
        for heading, part in (("Location (mean)", slice(k)), ("Scale (sd, identity link)", slice(k, None))):
            columns = (values[part] for values in (self.params, self.bse, self.tvalues, self.pvalues))
            rows = (self, *columns, self.conf_int(alpha)[part])
            names = model.exog_names[part]
            summary.tables.append(summary_params(rows, xname=names, alpha=alpha, use_t=False, title=heading))
        notes = [f"{name} never changes, so it is left out of the scale." for name in model.dropped]
        if not self.converged:
            notes.append("The fit failed. These are not maximum likelihood estimates.")
        if notes:
            summary.add_extra_txt(notes)
        return summary


class NHGRResultsWrapper(ResultsWrapper):
    """Labels the results with the names of pandas input."""

    _wrap_attrs = RegressionResultsWrapper._wrap_attrs | {"resid_pearson": "rows"}
    _wrap_methods = RegressionResultsWrapper._wrap_methods


populate_wrapper(NHGRResultsWrapper, NHGRResults)
_KEEP = patsy.NAAction(NA_types=[])


def _scale_design(exog_scale: Any, rows: int) -> pd.DataFrame:
    if exog_scale is None:
        return pd.DataFrame({"intercept": np.ones(rows)})
    if np.ndim(exog_scale) == 1:
        return pd.DataFrame({"intercept": 1.0, getattr(exog_scale, "name", None) or "spread": np.asarray(exog_scale)})
    return pd.DataFrame(exog_scale)
