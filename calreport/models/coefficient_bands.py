"""Bootstrap bands for the coefficients of a reported fit: the model is fitted again on each resample."""

from dataclasses import dataclass

import numpy as np

from calreport.models.fitted import FittedVariable
from calreport.models.fitting import ReportedFit
from calreport.models.prediction import predict
from calreport.models.solvers import solver_for
from calreport.models.specs import LR
from calreport.pairing.sample import Sample
from calreport.site.method import BootstrapSettings
from calreport.uncertainty.bootstrap import Resamples


@dataclass(frozen=True)
class CoefficientBands:
    low: np.ndarray
    high: np.ndarray
    resamples: int
    failed_refits: int
    block_hours: float


def resamples_for(sample: Sample, fitted: FittedVariable | None, settings: BootstrapSettings) -> Resamples:
    """Draw a sample's resamples, with blocks that suit LR's errors and their size; the raw errors without an LR."""
    leading = sample.forecast.leading
    forecast = sample.forecast.components[leading] if leading else sample.measured
    if fitted:
        lr = predict(fitted, LR.name, sample, sample.variable)
        forecast = np.where(lr.made, lr.location, forecast)
    name = f"{sample.variable}/{sample.period.first.isoformat()}"
    return Resamples.for_errors(sample.issue_times, sample.measured - forecast, settings, name=name)


def coefficient_bands(fit: ReportedFit, resamples: Resamples) -> CoefficientBands:
    design, params = fit.design, fit.estimate.params
    x, z = design.matrix(fit.covariates), design.scale_matrix(fit.spec)
    refits = solver_for(fit.spec).refit(design.y, x, z, params, resamples.draws.of_runs(design.rows))
    influence = np.full((len(resamples.timeline.slots), len(params)), np.nan)  # of every run, used or not
    influence[design.rows] = fit.estimate.influence
    band = resamples.band(params, refits, influence)
    failed = int(np.isnan(refits).any(axis=1).sum())
    return CoefficientBands(band.low, band.high, len(refits), failed, resamples.block_hours)
