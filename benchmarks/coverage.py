"""How often do the 95% bands hold the truth, and how often does the KS test reject, when errors are correlated?

    python -m benchmarks.coverage [--trials 1000]

Each trial draws a series from a known NHGR whose covariates, spread and errors are all AR(1), and takes it through
the code that `calreport fit` uses.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from calreport.models.coefficient_bands import coefficient_bands
from calreport.models.design import Design
from calreport.models.fitted import Form
from calreport.models.fitting import ReportedFit, estimating
from calreport.models.specs import LR, NHGR
from calreport.run import parallel
from calreport.site.method import BootstrapSettings
from calreport.uncertainty.bootstrap import Resamples
from calreport.uncertainty.dependence import effective_size
from calreport.verification.scoring_rules import ks_adjusted, ks_test
from calreport.verification.statistics import mean, root_mean

TRUTH = {"intercept": 0.2, "a": 0.4, "b": 0.6, "scale_intercept": 0.15, "scale_ensemble_sd": 0.8}
MEAN_SQUARE_SD = 0.15**2 + 2 * 0.15 * 0.8 * 0.3 * np.exp(0.08) + (0.8 * 0.3) ** 2 * np.exp(0.32)


def ar1(rng: np.random.Generator, n: int, correlation: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.standard_normal(n + 200))[200:]


def trial(n: int, correlation: float, seed: int, samples: int = 1000) -> list[dict[str, object]]:
    """Return whether each band held the truth, and whether each test rejected."""
    rng = np.random.default_rng([n, round(100 * correlation), seed])
    weather = ar1(rng, n, 0.9)
    covariates = {name: 2 + weather + 0.4 * ar1(rng, n, 0.5) for name in "ab"}
    spread, residuals = 0.3 * np.exp(0.4 * ar1(rng, n, 0.7)), ar1(rng, n, correlation)
    error = (TRUTH["scale_intercept"] + TRUTH["scale_ensemble_sd"] * spread) * residuals
    y = TRUTH["intercept"] + TRUTH["a"] * covariates["a"] + TRUTH["b"] * covariates["b"] + error
    design = Design(0, np.arange(n), y, covariates, frozenset("ab"), {"scale_ensemble_sd": spread})
    start = {term: np.array([value]) for term, value in (TRUTH | {"sigma": 1.0}).items()}
    form = Form(terms=("a", "b"), aic=np.zeros(1), coefficients=start, smallest_sd=np.zeros(1))
    times = (6 * np.arange(n)).astype("M8[h]").astype("M8[ns]")
    rows: list[dict[str, object]] = []
    for method in ("block", "iid"):
        settings = BootstrapSettings(method=method, samples=samples, seed=seed)
        resamples = Resamples.for_errors(times, error[:, None], settings, name="trial")
        _, (low,), (high,) = resamples.band_of(mean, np.ones((n, 1)), error[:, None])
        held = {"bias": low <= 0 <= high}
        _, (low,), (high,) = resamples.band_of(root_mean, np.ones((n, 1)), error[:, None] ** 2)
        held["rmse"] = low <= np.sqrt(MEAN_SQUARE_SD) <= high
        for spec in (LR, NHGR):
            fit = ReportedFit(spec, design, form.terms, estimating(spec, design, form, 0)())
            bands = coefficient_bands(fit, resamples)
            for term, low, high in zip(fit.terms, bands.low, bands.high, strict=True):
                held[f"{spec.name} {term}"] = low <= TRUTH.get(term, np.sqrt(MEAN_SQUARE_SD)) <= high
        for name, factor in (("true model", 1), ("sd half too large", 1.5), ("sd half too small", 0.5)):
            distance, p = ks_test(residuals / factor)
            if method == "block":
                p = ks_adjusted(distance, p, effective_size(residuals[:, None] / factor, resamples.timeline))[0]
            held[f"KS rejects {name}"] = p < 0.05
        rows += [{"method": method, "quantity": name, "hit": bool(hit)} for name, hit in held.items()]
    return [row | {"n": n, "correlation": correlation} for row in rows]


def study(n: int, correlation: float, seeds: range, samples: int = 1000) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a failed fit counts as a miss
        return pd.DataFrame(row for seed in seeds for row in trial(n, correlation, seed, samples))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    seeds = range(parser.parse_args().trials)
    tasks = [partial(study, n, correlation, seeds) for n in (1900, 400, 120) for correlation in (0, 0.5, 0.8)]
    hits = pd.concat(parallel.run(tasks, jobs=parallel.job_count(None)))
    table = hits.pivot_table("hit", "quantity", ["n", "correlation", "method"], sort=False)
    print(f"Per cent of {len(seeds)} trials\n{(100 * table).round(1).to_string()}")


if __name__ == "__main__":
    main()
