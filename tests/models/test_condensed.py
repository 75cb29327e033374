"""NHGR on the nodes against statsmodels on the rows: a fit is either right, or is left for the rows."""

import numpy as np
import pytest

from calreport import NHGR
from calreport.models import batch
from calreport.models.condensed import Condensed
from calreport.uncertainty.draws import Counts

MASKS = np.array([[1, 1, 0, 0], [1, 0, 0, 1], [1, 1, 0, 1], [1, 1, 1, 1]], dtype=bool)
SPREADS = {
    "even": lambda rng, n: rng.uniform(0.2, 1, n),
    "skewed": lambda rng, n: rng.lognormal(0, 1.2, n),
    "of two values": lambda rng, n: rng.integers(0, 2, n).astype(float),
    "with one wild value": lambda rng, n: np.append(rng.uniform(1, 1.1, n - 1), 30),
}


def regression(n, spread="even", noise=1.0, seed=0):
    rng = np.random.default_rng(seed)
    weather = rng.standard_normal(n)
    x = np.column_stack([np.ones(n), weather[:, None] + 0.3 * rng.standard_normal((n, 3))])
    z = np.column_stack([np.ones(n), SPREADS[spread](rng, n)])
    return x[:, 1] + noise * (z @ [0.5, 1]) * rng.standard_t(5, n), x, z


def in_blocks(n, resamples, length=20):
    blocks = n // length
    counts = np.random.default_rng(1).multinomial(blocks, np.full(blocks, 1 / blocks), resamples)
    return counts.repeat(length, axis=1).astype(np.uint8)


def assert_is_the_fit(params, y, x, z, counts):
    rows = np.repeat(np.arange(len(y)), counts)
    results = NHGR(y[rows], x[rows], z[rows]).fit(params)
    assert (np.abs(params - results.params) < 0.001 * results.bse).all()


def assert_refits_are_right(y, x, z, weights):
    refits = batch.refit_nhgr(y, x, z, NHGR(y, x, z).fit().params, Counts(weights))
    assert np.isfinite(refits).all()
    for params, counts in zip(refits, weights, strict=True):
        assert_is_the_fit(params, y, x, z, counts)


@pytest.mark.parametrize("spread", ["even", "skewed", "of two values"])
def test_forms_near_the_given_sd_are_found_on_the_nodes(spread):
    y, x, z = regression(800, spread)
    found = Condensed(y, x, z, np.array([7.0, 10.0]), batch.FOR_FORMS).maximise(MASKS)
    assert found.converged.all()
    for mask, params, log_lik in zip(MASKS, found.params, found.log_lik, strict=True):
        results = NHGR(y, x[:, mask], z).fit()
        assert abs(log_lik - results.llf) < 1e-8
        assert (np.abs(params[[*mask, True, True]] - results.params) < 2e-5 * results.bse).all()
        assert not params[:4][~mask].any()


def test_most_resamples_of_a_long_record_are_found_on_the_nodes():
    (y, x, z), weights = regression(2000), in_blocks(2000, 40)
    full = NHGR(y, x, z).fit()
    condensed = Condensed(full.resid, x, z, full.params[4:], batch.FOR_RESAMPLES, Counts(weights))
    found = condensed.maximise(np.ones((40, 4), dtype=bool))
    assert found.converged.mean() > 0.9
    for params, counts in zip(found.params[found.converged], weights[found.converged], strict=True):
        assert_is_the_fit(params, full.resid, x, z, counts)


def test_a_form_far_from_the_given_sd_is_left_for_the_rows():
    y, x, z = regression(800, "skewed")
    assert not Condensed(y, x, z, np.array([1.0, 0.0]), batch.FOR_FORMS).maximise(MASKS).converged.any()


def test_a_form_whose_errors_are_lost_in_rounding_is_left_for_the_rows():
    y, x, z = regression(800, noise=1e-6)
    on_nodes = Condensed(y, x, z, np.array([0.5, 1.0]), batch.FOR_FORMS).maximise(MASKS)
    assert not on_nodes.converged[MASKS[:, 1]].any()
    found = batch.fit_forms(y, x, z, MASKS)
    assert found.converged.all()
    np.testing.assert_allclose(found.log_lik, [NHGR(y, x[:, mask], z).fit().llf for mask in MASKS], rtol=0, atol=1e-6)


def test_a_resample_that_says_too_little_about_the_tilt_is_left_for_the_rows():
    """Without its one wild spread, all rows lie at one end, where the nodes' error outweighs what the rows say."""
    y, x, z = regression(12_000, "with one wild value")
    near = np.array([0.5, 1.0])
    weights = np.append(np.ones(11_999, dtype=np.uint8), 0)[None]
    top = NHGR(y[:-1], x[:-1], z[:-1]).fit().params
    for gamma in (near, top[4:] * [1, 0.7], top[4:]):
        condensed = Condensed(y - x @ top[:4], x, z, gamma, batch.FOR_RESAMPLES, Counts(weights))
        assert not condensed.maximise(np.ones((1, 4), dtype=bool)).converged.any()


def test_a_resample_whose_covariates_are_nearly_collinear_is_left_for_the_rows():
    y, x, z = regression(2000)
    full, every_row = NHGR(y, x, z).fit(), Counts(np.ones((1, 2000), dtype=np.uint8))
    white = np.linalg.qr(x / (z @ full.params[4:])[:, None])[0] * (z @ full.params[4:])[:, None]
    nearly_collinear = np.column_stack([white[:, :3], white[:, 2] + 0.01 * white[:, 3]])
    for columns, is_found in ((white, True), (nearly_collinear, False)):
        condensed = Condensed(full.resid, columns, z, full.params[4:], batch.FOR_RESAMPLES, every_row)
        assert condensed.maximise(np.ones((1, 4), dtype=bool)).converged.tolist() == [is_found]


@pytest.mark.parametrize("n", [120, 2000])
@pytest.mark.parametrize("spread", SPREADS)
def test_every_refit_is_right_whatever_the_spread_is_like(spread, n):
    assert_refits_are_right(*regression(n, spread, seed=2), in_blocks(n, 12))


def test_refits_are_right_where_dry_days_have_a_far_smaller_sd_than_the_rest():
    """Those days carry nearly all the weight, and their covariates hardly vary."""
    rng = np.random.default_rng(0)
    rain = rng.integers(0, 2, 2000) * rng.lognormal(0, 1, 2000)
    x = np.column_stack([np.ones(2000), rain[:, None] * rng.lognormal(0, 0.3, (2000, 2))])
    z = np.column_stack([np.ones(2000), rain])
    assert_refits_are_right(rain + z @ [0.002, 1] * rng.standard_t(5, 2000), x, z, in_blocks(2000, 20))


def test_refits_are_right_where_only_a_few_rows_tell_two_covariates_apart():
    y, x, z = regression(2000)
    x[3:, 2] = x[3:, 1] + 1e-3 * np.random.default_rng(2).standard_normal(1997)
    weights = in_blocks(2000, 20)
    assert not weights[:, 0].all()
    assert_refits_are_right(y, x, z, weights)
