import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from calreport import NHGR


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, s = rng.normal(2, 1, 200), rng.uniform(0.1, 1, 200)
    return pd.DataFrame({"x": x, "s": s, "y": 1 + 0.8 * x + (0.1 + 0.7 * s) * rng.standard_normal(200)})


def test_the_likelihood_is_the_gaussians(data):
    expected = stats.norm.logpdf(data.y, 1 + 0.5 * data.x, 0.2 + 0.6 * data.s).sum()
    assert NHGR.from_formula("y ~ x | s", data).loglike([1, 0.5, 0.2, 0.6]) == pytest.approx(expected, rel=1e-12)


def test_score_and_hessian_are_the_derivatives(data):
    model, at = NHGR.from_formula("y ~ x | s", data), np.array([1, 0.5, 0.2, 0.6])
    np.testing.assert_allclose(model.score(at), approx_fprime(at, model.loglike, centered=True), rtol=1e-6)
    np.testing.assert_allclose(model.hessian(at), approx_fprime(at, model.score, centered=True), rtol=1e-6)


def test_the_scale_parameters_cost_degrees_of_freedom(data):
    results = NHGR.from_formula("y ~ x | s", data).fit()
    assert results.df_resid == 196
    assert results.aic == pytest.approx(-2 * results.llf + 2 * 4)
    assert results.bic == pytest.approx(-2 * results.llf + np.log(200) * 4)


def test_arrays_a_formula_and_another_optimiser_agree(data):
    by_formula = NHGR.from_formula("y ~ x | s", data).fit()
    by_arrays = NHGR(data.y.to_numpy(), np.column_stack([np.ones(200), data.x]), data.s.to_numpy()).fit(method="nm")
    assert list(by_formula.params.index) == ["intercept", "x", "scale_intercept", "scale_s"]
    np.testing.assert_allclose(by_arrays.params, by_formula.params, atol=1e-3)


def test_prediction_gives_the_mean_and_never_less_than_the_smallest_fitted_sd(data):
    results = NHGR.from_formula("y ~ np.exp(x / 9) | s", data).fit()
    a, b, d, e = results.params
    new = pd.DataFrame({"x": [0, 9, np.nan], "s": [2, -50, 0.5]})
    np.testing.assert_allclose(results.predict(new), [a + b, a + b * np.e, np.nan])
    np.testing.assert_allclose(results.predict(new, which="sd"), [d + 2 * e, d + e * data.s.min(), d + e / 2])


def test_a_formula_leaves_out_rows_that_either_part_lacks(data):
    data.loc[3, "s"], data.loc[5, "x"] = np.nan, np.nan
    assert NHGR.from_formula("y ~ x | s", data).fit().nobs == 198


def test_the_summary_has_a_location_and_a_scale_table(data):
    _, location, scale = map(str, NHGR.from_formula("y ~ x | s", data).fit().summary().tables)
    assert "Location" in location
    assert "scale_s" not in location
    assert "Scale" in scale
    assert "scale_s" in scale


@pytest.mark.parametrize("spread", [0.0, 0.4])
def test_a_constant_spread_leaves_d_alone_and_says_so(data, spread):
    results = NHGR.from_formula("y ~ x | s", data.assign(s=spread)).fit()
    ols = OLS.from_formula("y ~ x", data).fit()
    np.testing.assert_allclose(results.params, [*ols.params, np.sqrt(ols.ssr / 200)])
    assert "s never changes" in str(results.summary())


def test_a_fit_that_is_stopped_early_has_no_aic_or_predictions(data):
    with pytest.warns(ConvergenceWarning):
        results = NHGR.from_formula("y ~ x | s", data).fit(maxiter=1)
    assert not results.converged
    assert np.isnan(results.aic)
    assert "failed" in str(results.summary())
    with pytest.raises(ValueError, match="failed"):
        results.predict(data)


def test_a_fit_that_runs_to_an_sd_of_zero_has_failed(data):
    """The row with by far the least spread lies on the line, so the likelihood has no maximum."""
    data["y"] = 1 + data.x + (data.s + 2) * np.resize([1, -1], 200)
    data.loc[0, ["y", "s"]] = 1 + data.x[0], -2
    with pytest.warns(ConvergenceWarning):
        assert not NHGR.from_formula("y ~ x | s", data).fit().converged


def test_collinear_or_missing_values_are_refused(data):
    with pytest.raises(ValueError, match="collinear"):
        NHGR.from_formula("y ~ x + I(2 * x) | s", data)
    with pytest.raises(ValueError, match="finite"):
        NHGR(data.y.mask(data.index == 0), data[["x"]], data.s)
