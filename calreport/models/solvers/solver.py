"""What a solver must do. Throughout, x is the location's design and z the scale's, each with its constant."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from calreport.uncertainty.draws import Draws

CLASSICAL = ("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high")


@dataclass(frozen=True)
class Forms:
    """Many forms of one regression, each of full rank, with their least-squares fits as a start."""

    y: np.ndarray
    x: np.ndarray
    z: np.ndarray
    masks: np.ndarray
    """Form by column of x: which columns each form has."""
    beta: np.ndarray
    """Form by column of x."""
    squares: np.ndarray
    """Each form's residual sum of squares."""
    least_squares: float
    """The sum of squares that rounding alone would leave."""

    @property
    def inexact(self) -> np.ndarray:
        """Which forms leave errors. An exact fit has no scale to model."""
        return self.squares > 1e4 * self.least_squares


@dataclass(frozen=True)
class FormFits:
    """A row for each form."""

    converged: np.ndarray
    log_lik: np.ndarray
    location: np.ndarray
    scale: np.ndarray

    @classmethod
    def failed(cls, forms: Forms) -> "FormFits":
        """Return rows for a solver to fill in."""
        count = len(forms.masks)
        return cls(
            converged=np.zeros(count, dtype=bool),
            log_lik=np.full(count, np.nan),
            location=np.full((count, forms.x.shape[1]), np.nan),
            scale=np.full((count, forms.z.shape[1]), np.nan),
        )


@dataclass(frozen=True)
class Estimate:
    """One form, fitted by statsmodels."""

    classical: np.ndarray
    """Parameter by CLASSICAL. The location's parameters come first."""
    influence: np.ndarray
    """Row by parameter: each row's pull on each estimate."""
    residuals: np.ndarray
    df_resid: float

    @property
    def params(self) -> np.ndarray:
        return np.ascontiguousarray(self.classical[:, 0])


class Solver(ABC):
    @abstractmethod
    def fit_forms(self, forms: Forms, max_steps: int) -> FormFits:
        """Fit every form, to choose among them."""

    @abstractmethod
    def estimate(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, start: np.ndarray, least_sd: float) -> Estimate:
        """Fit the form that is reported."""

    @abstractmethod
    def refit(self, y: np.ndarray, x: np.ndarray, z: np.ndarray, params: np.ndarray, draws: Draws) -> np.ndarray:
        """Return the parameters for each resample. A failed refit is a row of NaN."""


def classical_table(results: Any) -> np.ndarray:
    """Return the columns CLASSICAL of a statsmodels fit."""
    with np.errstate(all="ignore"):  # an exact fit has standard errors of zero
        return np.column_stack([results.params, results.bse, results.tvalues, results.pvalues, results.conf_int()])
