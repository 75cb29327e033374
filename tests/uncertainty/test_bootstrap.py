import numpy as np
import pytest

from benchmarks.coverage import ar1, study
from calreport.models.batch import refit_nhgr
from calreport.site.method import BootstrapSettings
from calreport.uncertainty.bootstrap import Resamples
from calreport.uncertainty.dependence import dependence
from calreport.verification.statistics import mean
from tests.sites import rows, tables_of


def resamples(hours, errors, **settings):
    times = (np.asarray(hours) * 3600).astype("M8[s]").astype("M8[ns]")
    return Resamples.for_errors(times, errors[:, None], BootstrapSettings(**settings), name="test")


def half_width(drawn, errors):
    _, low, high = drawn.band_of(mean, np.ones((len(errors), 1)), errors[:, None])
    return (high - low)[0] / 2


def test_the_long_run_variance_of_ar1_is_the_textbooks():
    variance, memory = dependence(ar1(np.random.default_rng(0), 100_000, 0.8)[:, None])
    assert variance[0] == pytest.approx((1 + 0.8) / (1 - 0.8), rel=0.1)
    assert memory[0] == pytest.approx(2 * 0.8 / (1 - 0.8**2), rel=0.15)


def test_iid_gives_the_classical_band_and_blocks_allow_for_correlation():
    errors, hours = ar1(np.random.default_rng(0), 8000, 0.8), 6 * np.arange(8000)
    classical = 1.96 / np.sqrt(8000)
    assert half_width(resamples(hours, errors, method="iid"), errors) == pytest.approx(classical, rel=0.1)
    assert half_width(resamples(hours, errors), errors) == pytest.approx(3 * classical, rel=0.2)


def test_blocks_are_stretches_of_time_and_grow_with_the_correlation():
    weak, strong = (resamples(6 * np.arange(1900), ar1(np.random.default_rng(0), 1900, r)) for r in (0, 0.8))
    assert weak.block_hours <= 24
    assert 150 <= strong.block_hours <= 350  # the optimum is (1.5 × 4.44² × 1900)^⅓ = 38 runs, or 230 h
    assert (strong.draws.counts().sum(axis=1) == 1900).all()


def test_gaps_and_irregular_issue_times_keep_the_band():
    rng = np.random.default_rng(0)
    errors, hours = ar1(rng, 8000, 0.8), 6 * np.arange(8000) + rng.uniform(-2, 2, 8000)
    hours[4000:] += 100_000
    kept = rng.random(8000) < 0.7
    # Keeping 70% at random leaves 70% of each covariance: the inflation is 1 + 0.7 × 8.
    expected = 1.96 * np.sqrt((1 + 0.7 * 8) / kept.sum())
    assert half_width(resamples(hours[kept], errors[kept]), errors[kept]) == pytest.approx(expected, rel=0.2)


def test_a_small_study_of_coverage_and_of_the_ks_test():
    """With 100 trials, a true 95% falls under 87% about once in 2,000 times."""
    rates = study(1000, 0.8, range(100), samples=200).groupby(["method", "quantity"])["hit"].mean()
    bands = rates["block"][~rates["block"].index.str.startswith("KS")]
    assert bands.min() >= 0.87
    assert 0.92 <= bands.mean() <= 0.97
    assert rates["iid", "bias"] < 0.65
    assert rates["block", "KS rejects true model"] <= 0.08
    assert rates["iid", "KS rejects true model"] > 0.3
    assert rates["block", "KS rejects sd half too small"] > 0.9


def test_iid_is_the_papers_bootstrap_and_ks_test(tmp_path):
    scores = rows(tables_of(tmp_path, bootstrap={"method": "iid", "samples": 100})["scores"], source="lr")
    assert (scores["block_hours"] == 0).all()
    assert (scores["ks_p_adjusted"] == scores["ks_p"]).all()


def test_where_most_refits_fail_there_is_no_band_and_a_note_says_so(tmp_path, monkeypatch):
    def mostly_failing(*problem):
        refits = refit_nhgr(*problem)
        refits[: len(refits) // 2 + 1] = np.nan
        return refits

    monkeypatch.setattr("calreport.models.batch.refit_nhgr", mostly_failing)
    tables = tables_of(tmp_path)
    assert rows(tables["coefficients"], model="nhgr")[["boot_low", "boot_high"]].isna().all(axis=None)
    assert "too few are left for a band" in " ".join(tables["notes"]["detail"])


def test_failed_refits_are_counted_and_noted(tmp_path):
    tables = tables_of(tmp_path, training={"start": "2023-01-01", "end": "2023-02-01"})
    failed = rows(tables["fits"], model="nhgr")["failed_refits"].sum()
    assert failed > 0  # with 32 pairs, many resamples have no maximum
    assert f"{failed:.0f} bootstrap refits failed" in " ".join(tables["notes"]["detail"])
