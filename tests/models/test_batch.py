"""The batched solver against statsmodels, which fits each problem alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.regression.linear_model import OLS

from calreport import NHGR
from calreport.models import batch
from calreport.models.candidates import fit_candidates
from calreport.models.design import Design
from calreport.models.likelihood import Likelihood
from calreport.models.newton import Derivatives, maximise
from calreport.models.specs import MODELS
from calreport.uncertainty.draws import Counts

MASKS = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1], [0, 1, 1]], dtype=bool)


@st.composite
def designs(draw):
    """Near-collinear covariates, heavy tails, a spread that helps or misleads, and any size of unit."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    n, unit, level = draw(st.integers(200, 900)), draw(st.sampled_from([1e-3, 1, 1e3])), draw(st.sampled_from([0, 1e3]))
    weather, spread = rng.gamma(3, 1, n), rng.uniform(0.2, 1, n)
    noise = draw(st.sampled_from([0.01, 0.5]))
    covariates = {name: unit * (level + weather + noise * rng.standard_normal(n)) for name in "abc"}
    sd = 0.6 + draw(st.floats(-0.3, 1.5)) * spread
    y = unit * (level + weather + sd * rng.standard_t(draw(st.sampled_from([6, 50])), n))
    return Design(0, np.arange(n), y, covariates, frozenset("abc"), {"scale_ensemble_sd": unit * spread}), rng


@given(designs())
def test_candidates_are_statsmodels_fits(case):
    design, _ = case
    fits = fit_candidates(design, "abc", MASKS)
    for form, mask in enumerate(MASKS):
        x = design.matrix(tuple(np.array(list("abc"))[mask]))
        for model, results in (
            ("lr", OLS(design.y, x).fit()),
            ("nhgr", NHGR(design.y, x, design.scale_values["scale_ensemble_sd"]).fit()),
        ):
            assert abs(fits[model].log_lik[form] - results.llf) < 1e-6
            params = fits[model].params[form][np.flatnonzero([True, *mask, model == "nhgr", model == "nhgr"])]
            assert (np.abs(params - results.params) < 0.001 * results.bse).all()


@given(designs())
def test_refits_are_statsmodels_fits_of_the_resampled_rows(case):
    design, rng = case
    y, x, z, n = design.y, design.matrix(("a", "b", "c")), design.scale_matrix(MODELS["nhgr"]), len(design.y)
    draws = rng.integers(n, size=(4, n))
    weights = np.array([np.bincount(rows, minlength=n) for rows in draws], dtype=np.uint8)
    nhgr = batch.refit_nhgr(y, x, z, NHGR(y, x, z).fit().params, Counts(weights))
    lr = batch.refit_lr(y, x, OLS(y, x).fit().params, Counts(weights))
    for rows, our_nhgr, our_lr in zip(draws, nhgr, lr, strict=True):
        results, ols = NHGR(y[rows], x[rows], z[rows]).fit(), OLS(y[rows], x[rows]).fit()
        assert (np.abs(our_nhgr - results.params) < 0.001 * results.bse).all()
        assert (np.abs(our_lr[:-1] - ols.params) < 1e-5 * ols.bse).all()
        np.testing.assert_allclose(our_lr[-1], np.sqrt(ols.scale), rtol=1e-8)


@pytest.mark.parametrize("steepest", [batch.FOR_RESAMPLES.steepest, 0.01], ids=["on the nodes", "on the rows"])
def test_refits_in_blocks_are_statsmodels_fits(monkeypatch, steepest):
    monkeypatch.setattr(batch, "FOR_RESAMPLES", batch.FOR_RESAMPLES._replace(steepest=steepest))
    rng, n = np.random.default_rng(0), 500
    x, z = (np.column_stack([np.ones(n), rng.gamma(2, size=n)]) for _ in "xz")
    y = x @ [1, 2] + z @ [0.5, 1] * rng.standard_t(4, n)
    weights = rng.multinomial(n // 20, np.full(n // 20, 20 / n), size=8).repeat(20, axis=1).astype(np.uint8)
    refits = batch.refit_nhgr(y, x, z, NHGR(y, x, z).fit().params, Counts(weights))
    for counts, refit in zip(weights, refits, strict=True):
        rows = np.repeat(np.arange(n), counts)
        results = NHGR(y[rows], x[rows], z[rows]).fit()
        assert (np.abs(refit - results.params) < 0.001 * results.bse).all()


def test_a_resample_needs_a_positive_sd_only_on_the_rows_that_it_holds():
    rng = np.random.default_rng(0)
    spread = np.append(rng.uniform(1, 2, 399), 0)
    y = np.append((spread[:-1] - 0.8) * rng.standard_normal(399), 0.5)
    x, z = np.ones((400, 1)), np.column_stack([np.ones(400), spread])
    weights = np.array([[1] * 399 + [0]], dtype=np.uint8)
    (refit,) = batch.refit_nhgr(y, x, z, NHGR(y, x, z).fit().params, Counts(weights))
    assert refit[1] < 0
    np.testing.assert_allclose(refit, NHGR(y[:-1], x[:-1], z[:-1]).fit().params, atol=1e-4)


def test_a_resample_that_cannot_be_fitted_is_nan_and_spoils_no_other():
    rng = np.random.default_rng(0)
    x, z = (np.column_stack([np.ones(100), rng.uniform(1, 2, 100)]) for _ in "xz")
    y, weights = rng.standard_normal(100), np.array([[100] + [0] * 99, [1] * 100], dtype=np.uint8)
    nhgr, ols = NHGR(y, x, z).fit().params, OLS(y, x).fit().params
    for refits, full in (
        (batch.refit_nhgr(y, x, z, nhgr, Counts(weights)), nhgr),
        (batch.refit_lr(y, x, ols, Counts(weights)), ols),
    ):
        assert np.isnan(refits[0]).all()
        np.testing.assert_allclose(refits[1, : len(full)], full, atol=1e-5)


def test_newton_climbs_from_where_the_hessian_is_not_definite_or_a_full_step_overshoots():
    def cauchy(params, _):
        x = params[:, 0]
        return Derivatives(
            -np.log1p(x**2), -2 * params / (1 + params**2), (2 * (1 - x**2) / (1 + x**2) ** 2)[:, None, None]
        )

    found = maximise(cauchy, np.array([[0.1], [0.9], [5.0]]))
    assert found.converged.all()
    np.testing.assert_allclose(found.params, 0, atol=1e-9)


def two_spreads():
    """The sd grows with both spreads. Row 0 has the least of the first spread, and a middling second one."""
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(400), rng.standard_normal(400)])
    z = np.column_stack([np.ones(400), rng.uniform(1, 2, (400, 2))])
    y = x[:, 1] + z @ [-0.9, 1, 0.2] * rng.standard_normal(400)
    y[0], x[0, 1], z[0] = 0.5, 0, [1, 0.4, 1.5]
    return y, x, z


def test_the_sd_must_be_positive_on_every_row_whichever_column_makes_it_negative():
    y, x, z = two_spreads()
    likelihood = Likelihood(y, x, z)
    negative_on_row_0, positive = [0, 1, -0.9, 1, 0.2], [0, 1, -0.5, 1, 0.2]
    log_lik = likelihood.derivatives(np.array([negative_on_row_0, positive]), likelihood.ends()).log_lik
    np.testing.assert_allclose(log_lik, [-np.inf, stats.norm.logpdf(y, x[:, 1], z @ positive[2:]).sum()])


@pytest.mark.parametrize("columns", [[0, 1, 2], [1, 2, 0], [1, 0], [1], [1, 2]])
def test_any_design_of_the_sd_is_fitted_and_refitted_as_statsmodels_does(columns):
    y, x, z = two_spreads()
    z = z[:, columns]
    full, without_row_0 = NHGR(y, x, z).fit(), NHGR(y[1:], x[1:], z[1:]).fit()
    found = batch.fit_forms(y, x, z, np.ones((2, 2), dtype=bool))
    assert found.converged.all()
    np.testing.assert_allclose(found.log_lik, full.llf, rtol=0, atol=1e-6)
    weights = np.array([[1] * 400, [0] + [1] * 399], dtype=np.uint8)
    for refit, expected in zip(
        batch.refit_nhgr(y, x, z, full.params, Counts(weights)), (full, without_row_0), strict=True
    ):
        assert (np.abs(refit - expected.params) < 0.001 * expected.bse).all()
