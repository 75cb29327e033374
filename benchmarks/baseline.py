"""What one NHGR fit costs without calreport: R's crch, or else a plain GenericLikelihoodModel."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel

from calreport import NHGR
from calreport.simulation.sea import Plan, simulate

REPEATS = 100
CRCH = f"""
suppressMessages(library(crch))
d <- read.csv(commandArgs(TRUE)[1])
x <- model.matrix(~ a + b + c, d); z <- model.matrix(~ s, d)
fit <- function(i, start) crch.fit(x[i, ], z[i, ], d$y[i], left = -Inf, right = Inf, link.scale = "identity",
                                   control = crch.control(start = start))
full <- unlist(fit(seq_len(nrow(d)), NULL)$coefficients)
set.seed(1)
cat(system.time(for (r in 1:{REPEATS}) fit(sample(nrow(d), replace = TRUE), full))[["elapsed"]] / {REPEATS})
"""


class Baseline(NamedTuple):
    name: str
    seconds: float
    """For one warm-started refit, on one core."""


def paper_sized_regression() -> pd.DataFrame:
    """Return 1,910 simulated pairs of wave height at 72 h, with three covariates and the spread."""
    measurements, forecasts = simulate(Plan("2022-05-17", "2023-09-06T06", horizons=(72,)), seed=0)
    hs, wind = (forecasts[forecasts["variable"] == name].reset_index() for name in ("hs", "wind"))
    members = hs.filter(like="member")
    y = measurements.set_index("time")["hs"][hs["issue_time"] + pd.Timedelta(hours=72)].to_numpy()
    columns = {"a": hs["deterministic"], "b": members.mean(axis=1), "c": wind.filter(like="member").mean(axis=1)}
    return pd.DataFrame({"y": y, **columns, "s": members.std(axis=1)})


def baseline(data: pd.DataFrame) -> Baseline:
    if shutil.which("Rscript"):
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(path := Path(folder, "pairs.csv"), index=False)
            one_core = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            run = subprocess.run(["Rscript", "-e", CRCH, path], capture_output=True, text=True, env=one_core)
        if not run.returncode:
            return Baseline("R's crch.fit", float(run.stdout))
    return Baseline("a plain GenericLikelihoodModel, because R with crch is absent", _plain_seconds(data))


class _Plain(GenericLikelihoodModel):
    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        return stats.norm.logpdf(self.endog, self.exog @ params[:4], np.abs(params[4] + params[5] * self.spread))


def _plain_seconds(data: pd.DataFrame, repeats: int = 10) -> float:
    model, rng = NHGR.from_formula("y ~ a + b + c | s", data), np.random.default_rng(0)
    start, began = model.fit().params.to_numpy(), time.perf_counter()
    for rows in rng.integers(len(data), size=(repeats, len(data))):
        plain = _Plain(
            model.endog[rows], model.exog[rows], spread=model.exog_scale[rows, 1], extra_params_names=["d", "e"]
        )
        plain.fit(start, method="bfgs", disp=False)
    return (time.perf_counter() - began) / repeats
