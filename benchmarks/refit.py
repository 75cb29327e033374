"""One bootstrap refit of NHGR (n = 1,910, three covariates, one core) beside its baseline.

python -m benchmarks.refit
"""

import timeit

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.baseline import baseline, paper_sized_regression
from calreport import NHGR
from calreport.models.batch import refit_nhgr
from calreport.site.method import BootstrapSettings
from calreport.uncertainty.bootstrap import Resamples
from calreport.uncertainty.draws import Draws


def main() -> None:
    data = paper_sized_regression()
    model = NHGR.from_formula("y ~ a + b + c | s", data)
    full, times = model.fit(), (6 * np.arange(len(data))).astype("M8[h]").astype("M8[ns]")
    with threadpool_limits(1):
        theirs = baseline(data)
        print(f"Baseline: {theirs.name}: {1e3 * theirs.seconds:.1f} ms a refit, warm-started")
        for method in ("iid", "block"):
            settings = BootstrapSettings(method=method)
            draws = Resamples.for_errors(times, full.resid.to_numpy()[:, None], settings, name="refit").draws

            def refit(draws: Draws = draws) -> np.ndarray:
                return refit_nhgr(model.endog, model.exog, model.exog_scale, full.params.to_numpy(), draws)

            ours = np.median(timeit.repeat(refit, number=1, repeat=15)) / len(draws)
            failed = np.isnan(refit()).any(axis=1).sum()
            print(
                f"calreport, {method}: {1e6 * ours:.1f} us, {theirs.seconds / ours:.0f} times faster; {failed} failed"
            )


if __name__ == "__main__":
    main()
