"""Our tables against R's. tests/parity/expected was written by `Rscript reference.R site expected`."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import calreport
from tests.sites import ROOT, read_table, small_data, write_site

PARITY = ROOT / "tests" / "parity"
KEYS = {
    "candidates": ["variable", "model", "horizon", "terms"],
    "coefficients": ["variable", "model", "horizon", "term"],
    "scores": ["period", "variable", "source", "horizon"],
}


def beside_r(output, expected, name):
    ours, theirs = read_table(output, name), pd.read_csv(expected / f"{name}.csv")
    if name == "coefficients":
        ours = ours[ours["term"] != "sigma"]
    if name == "scores":
        ours = ours[ours["source"].isin(theirs["source"])]
    both = ours.merge(theirs, on=KEYS[name], how="outer", suffixes=("", "_r"), indicator=True, validate="1:1")
    assert (both["_merge"] == "both").all(), "the rows, and so the chosen forms, differ from R's"
    return both


def assert_close(table, columns, *, rtol=0, atol=0):
    for column in columns:
        np.testing.assert_allclose(table[column], table[f"{column}_r"], rtol=rtol, atol=atol, err_msg=column)


def assert_parity(output, expected):
    candidates = beside_r(output, expected, "candidates")
    assert_close(candidates, ["n"])
    assert_close(candidates.query("model == 'lr'"), ["log_lik", "aic"], rtol=1e-8)
    assert_close(candidates.query("model == 'nhgr'"), ["log_lik", "aic"], atol=1e-6)
    lowest = candidates.groupby(KEYS["candidates"][:3])["aic_r"].transform("min")
    assert (candidates["optimal"] == (candidates["aic_r"] == lowest)).all()

    coefficients = beside_r(output, expected, "coefficients")
    everything = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]
    assert_close(coefficients.query("model == 'lr'"), everything, rtol=1e-8, atol=1e-300)
    nhgr = coefficients.query("model == 'nhgr'")
    assert_close(nhgr, ["std_error"], rtol=1e-4)
    for column in ("estimate", "conf_low", "conf_high"):
        assert ((nhgr[column] - nhgr[f"{column}_r"]).abs() <= 0.001 * nhgr["std_error_r"]).all(), column

    scores = beside_r(output, expected, "scores")
    assert_close(scores, ["n"])
    assert_close(scores, ["bias", "sd", "rmse", "mae", "crps", "ks_statistic", "coverage"], atol=1e-5)
    assert_close(scores, ["ks_p"], atol=1e-4)


def test_the_simulated_site_gives_rs_tables(tmp_path):
    calreport.fit(PARITY / "site" / "site.yml", output=tmp_path)
    assert_parity(tmp_path, PARITY / "expected")


@pytest.mark.parametrize("name", ["melbourne-wind", "hannover-temperature", "magdeburg-temperature"])
def test_a_real_site_gives_rs_tables(name, reference_data, tmp_path):
    calreport.fit(reference_data / "real" / name / "site.yml", output=tmp_path)
    assert_parity(tmp_path, reference_data / "real" / name / "expected")


def test_r_run_now_agrees_on_a_short_period_where_its_ks_test_is_exact(tmp_path):
    packages = ["Rscript", "-e", "library(crch); library(scoringRules); library(yaml)"]
    if not shutil.which("Rscript") or subprocess.run(packages, capture_output=True, check=False).returncode:
        pytest.skip("R with crch, scoringRules and yaml is absent")
    measurements, forecasts = small_data(members=8)
    for table, column in ((measurements, "time"), (forecasts, "issue_time")):
        table[column] = table[column].dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    calreport.fit(write_site(tmp_path, measurements, forecasts))
    subprocess.run(["Rscript", PARITY / "reference.R", tmp_path, tmp_path / "r"], check=True, capture_output=True)
    assert_parity(tmp_path / "reports", tmp_path / "r")
