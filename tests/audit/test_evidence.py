"""No pass without the evidence. Missing data, a stray time or another variable's gaps never improves a verdict."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import calreport
from calreport.cli import app
from calreport.models.specs import MODELS
from tests.hourly_sites import LIFT, WAVES, members_of, stepped_data
from tests.sites import LATER, ROOT, read_table, row, rows, small_data, tables_of, write_site

LENIENT = {"variable": "hs", "score": "rmse", "max": 0.4}
STRICT = LENIENT | {"max": 0.1}
RANK = {"fail": 0, "inconclusive": 1, "pass": 2}


def findings_of(folder, measurements, forecasts, limits=(LENIENT,), **settings):
    return tables_of(folder, measurements, forecasts, audit={"limits": list(limits)}, **settings)["findings"]


def statuses(findings):
    return dict(zip(findings["check"], findings["status"], strict=True))


def valid_times(forecasts):
    return forecasts["issue_time"] + pd.to_timedelta(forecasts["horizon"], unit="h")


def until(day, measurements, forecasts):
    return measurements[measurements["time"] < day], forecasts[valid_times(forecasts) < day]


@pytest.mark.parametrize("table", [0, 1], ids=["measurement", "run"])
@pytest.mark.parametrize("stray", ["2024-04-30", "2099-04-30", "1970-01-01", "2023-08-31"])
def test_a_stray_time_is_named_and_decides_nothing(tmp_path, table, stray):
    tables = list(until("2023-08-03", *small_data()))
    tables[table] = pd.concat(
        [tables[table], tables[table][:1].assign(**{tables[table].columns[0]: pd.Timestamp(stray)})]
    )
    site = write_site(tmp_path, *tables, periods={"every": "month", "last": 1}, audit={"limits": [STRICT]})
    result = CliRunner().invoke(app, ["fit", str(site), "--fail-on-breach", "--jobs", "1"])
    assert result.exit_code == 3
    assert f"{stray} 00:00 UTC lies far from all the rest" in result.output
    assert set(read_table(tmp_path / "reports", "findings")["period"]) == {"2023-07"}
    assert read_table(tmp_path / "reports", "availability")["day"].nunique() == 214


def test_an_outage_just_before_the_months_last_day_does_not_skip_the_month(tmp_path):
    measurements, forecasts = until("2023-08-01", *small_data())
    measurements = measurements[~measurements["time"].between("2023-07-28", "2023-07-30T23")]
    for last_run in ("2023-07-31", "2023-07-27"):
        issued = forecasts["issue_time"]
        kept = forecasts[(issued < "2023-07-28") | (issued == last_run)]
        assert set(findings_of(tmp_path, measurements, kept, periods={"every": "month", "last": 1})["period"]) == {
            "2023-07"
        }


def test_a_later_campaign_with_runs_and_measurements_is_no_stray(tmp_path):
    measurements, forecasts = small_data(days=400)
    measurements = measurements[~measurements["time"].between("2023-06-01", "2024-01-10")]
    forecasts = forecasts[~forecasts["issue_time"].between("2023-06-01", "2024-01-10")]
    tables = tables_of(tmp_path, measurements, forecasts, periods={"p": {"start": "2024-01-11", "end": "2024-01-31"}})
    assert rows(tables["inputs"], action="flagged").empty
    assert row(tables["findings"], check="delivery")["status"] == "pass"


def test_six_months_with_forty_days_of_data_pass_nothing_and_say_how_much_was_covered(tmp_path):
    half_year = {"half": {"start": "2023-06-01", "end": "2023-11-30"}}
    data = until("2023-07-11", *small_data())
    site = write_site(tmp_path, *data, periods=half_year, audit={"limits": [LENIENT, STRICT]}, operations=[LIFT])
    result = calreport.render(site, format="html", engine="builtin", jobs=1).sites[0]
    findings = read_table(result.output, "findings")
    assert "pass" not in set(findings["status"])
    assert len(result.breaches) == 1
    covered = "covers only 22% of the period"
    assert any(covered in warning for warning in result.warnings)
    page_one = (result.output / "quarto" / "half.qmd").read_text(encoding="utf-8").split("{#sec-data}")[0]
    assert covered in page_one.replace("\\", "")


@pytest.mark.parametrize(("last_day", "status"), [("2023-07-27", "pass"), ("2023-07-24", "inconclusive")])
def test_the_data_must_reach_over_nine_tenths_of_the_period(tmp_path, last_day, status):
    data = until(last_day, *small_data())
    found = statuses(tables_of(tmp_path, *data, audit={"limits": [LENIENT], "delivery": {"min": 0.5}})["findings"])
    assert (found["limit"], found["delivery"], found["sensor"]) == (status,) * 3
    assert ("period" in found) == (status != "pass")


def test_delivery_passes_only_if_it_would_with_the_runs_outside_the_files_missing(tmp_path):
    assert statuses(findings_of(tmp_path, *until("2023-07-27", *small_data())))["delivery"] == "inconclusive"


@pytest.mark.parametrize(("every", "status"), [(6, "pass"), (4, "inconclusive")])
def test_four_fifths_of_the_pairs_must_be_there(tmp_path, every, status):
    measurements, forecasts = small_data()
    later = measurements["time"] >= LATER["start"]
    gaps = later & (measurements["time"].dt.day_of_year % every == 1)
    found = statuses(findings_of(tmp_path, measurements[~gaps], forecasts))
    assert (found["limit"], found["sensor"]) == (status, status)


def test_a_sensor_that_drops_to_one_hour_a_day_does_not_pass(tmp_path):
    for name, (measurements, forecasts) in {"every valid time": small_data(), "one in eight": stepped_data()}.items():
        kept = (measurements["time"] < LATER["start"]) | (measurements["time"].dt.hour == 0)
        sensor = row(findings_of(tmp_path / name, measurements[kept], forecasts), check="sensor")
        assert sensor["status"] == "inconclusive"
        assert "4.2% of its usual hours" in sensor["detail"]


def test_a_sensor_that_always_kept_office_hours_passes_and_speaks_for_those_hours(tmp_path):
    measurements, forecasts = stepped_data()
    by_day = measurements[measurements["time"].dt.hour.between(6, 18)]
    findings = findings_of(tmp_path, by_day, forecasts, [LENIENT | {"horizons": [6, 18]}, LENIENT])
    assert rows(findings, check="limit")["status"].tolist() == ["pass", "inconclusive"]
    assert statuses(findings)["sensor"] == "pass"


def test_a_stuck_sensor_vouches_for_nothing(tmp_path):
    measurements, forecasts = small_data()
    measurements.loc[measurements["time"].between("2023-06-10", "2023-06-30"), "hs"] = 2.5
    found = statuses(findings_of(tmp_path, measurements, forecasts, [LENIENT | {"max": 5}]))
    assert (found["limit"], found["sensor"]) == ("inconclusive", "inconclusive")


def test_a_sensor_that_misses_the_highest_seas_passes_no_limit(tmp_path):
    measurements, forecasts = stepped_data()
    down = (measurements["time"] >= LATER["start"]) & (measurements["hs"] > 3.6)
    limit = row(findings_of(tmp_path, measurements[~down], forecasts), check="limit")
    assert limit["status"] == "inconclusive"
    assert "of the highest forecasts" in limit["detail"]


def test_pooling_does_not_hide_a_missing_horizon(tmp_path):
    measurements, forecasts = stepped_data()
    lost = (forecasts["issue_time"] >= "2023-06-20") & (forecasts["horizon"] == 48)
    limits = [LENIENT, *(LENIENT | {"horizons": [0, last]} for last in (48, 45, 51))]
    findings = findings_of(tmp_path, measurements, forecasts[~lost], limits)
    assert rows(findings, check="limit")["status"].tolist() == ["inconclusive", "inconclusive", "pass", "inconclusive"]
    assert {statuses(findings)[check] for check in ("delivery", "drift", "coverage")} == {"inconclusive"}


def test_a_promise_that_reaches_a_step_past_the_forecasts_cannot_pass(tmp_path):
    findings = findings_of(tmp_path, *small_data(), [LENIENT | {"horizons": [0, last]} for last in (47, 48)])
    assert rows(findings, check="limit")["status"].tolist() == ["pass", "inconclusive"]


def with_wind(forecasts, lacking):
    wind = small_data(seed=5)[1].assign(variable="wind")
    return pd.concat([forecasts, wind[~lacking]])


def test_another_variables_gaps_do_not_hide_bad_runs(tmp_path):
    measurements, forecasts = small_data()
    bad = forecasts["issue_time"].between("2023-06-10", "2023-06-29")
    forecasts.loc[bad, "deterministic"] += 0.9
    variables = WAVES | {"wind": {"covariate_only": True}}
    tables = tables_of(
        tmp_path, measurements, with_wind(forecasts, bad), variables=variables, audit={"limits": [LENIENT]}
    )
    later = forecasts[valid_times(forecasts).between("2023-06-01", "2023-07-31")]
    errors = measurements.set_index("time")["hs"][valid_times(later)].to_numpy() - later["deterministic"]
    assert tables["limits"]["value"].item() == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert tables["limits"]["status"].item() != "pass"
    assert set(rows(tables["scores"], period="later", source="deterministic")["n"]) == {41}


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), share=st.floats(0.05, 0.9))
def test_the_raw_audit_of_a_variable_does_not_depend_on_anothers_data(tmp_path_factory, seed, share):
    measurements, forecasts = small_data()
    measurements["wind"] = measurements["hs"]
    rng = np.random.default_rng(seed)
    lacking = rng.random(len(forecasts)) < share
    holed = measurements.assign(wind=measurements["wind"].where(rng.random(len(measurements)) > share / 2))
    options = {"variables": WAVES | {"wind": {}}, "audit": {"limits": [LENIENT]}}
    whole = tables_of(tmp_path_factory.mktemp("whole"), measurements, with_wind(forecasts, lacking & False), **options)
    gappy = tables_of(tmp_path_factory.mktemp("gappy"), holed, with_wind(forecasts, lacking), **options)
    for name in ("limits", "quality", "drift", "monthly", "skill", "delivery"):
        ours, theirs = (
            tables[name].query("variable == 'hs' and source in ('deterministic', 'ensemble')").reset_index(drop=True)
            for tables in (whole, gappy)
        )
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), factor=st.floats(1.05, 2), share=st.floats(0.1, 1))
def test_larger_errors_never_turn_a_limit_into_a_pass(tmp_path_factory, seed, factor, share):
    measurements, forecasts = small_data(members=0, seed=seed)
    truth = measurements.set_index("time")["hs"][valid_times(forecasts)].to_numpy()
    grown = np.random.default_rng(seed).random(len(forecasts)) < share
    worse = forecasts.assign(deterministic=truth + (forecasts["deterministic"] - truth) * np.where(grown, factor, 1))
    limits = [LENIENT | {"score": score, "max": x} for score in ("rmse", "mae") for x in np.arange(0.15, 0.35, 0.02)]
    before, after = (
        rows(findings_of(tmp_path_factory.mktemp("site"), measurements, table, limits), check="limit")["status"]
        for table in (forecasts, worse)
    )
    assert set(before) == set(RANK)
    assert not ((after == "pass") & (before != "pass")).any()


def test_a_component_that_came_in_under_half_the_runs_is_scored(tmp_path):
    measurements, forecasts = small_data()
    came = np.repeat(np.arange(215) % 9 < 4, 2)
    forecasts["control"] = (forecasts["deterministic"] + 2).where(came)
    limits = [LENIENT | {"source": "control"}, LENIENT | {"source": "control", "max": 3}]
    tables = tables_of(tmp_path, measurements, forecasts, audit={"limits": limits})
    assert tables["limits"]["status"].tolist() == ["fail", "inconclusive"]
    assert tables["limits"]["value"][0] == pytest.approx(2.1, abs=0.1)


def test_training_that_starts_before_the_archive_is_not_held_against_the_provider(tmp_path):
    measurements, forecasts = small_data()
    recent = forecasts[forecasts["issue_time"] >= "2023-04-29"]
    tables = tables_of(
        tmp_path, measurements, recent, training={"start": "2022-06-01", "end": "2023-05-31"}, periods=None
    )
    delivery = row(tables["findings"], check="delivery")
    assert delivery["status"] == "inconclusive"
    assert delivery["detail"].startswith("33 of 33 runs arrived")


def test_a_doubt_about_the_unit_withholds_every_pass_on_a_score(tmp_path):
    measurements, forecasts = small_data()
    in_feet = measurements.assign(hs=measurements["hs"] * 3.28)
    found = statuses(findings_of(tmp_path, in_feet, forecasts, [LENIENT | {"max": 99}], operations=[LIFT]))
    assert {found[check] for check in ("input", "limit", "drift", "coverage", "operation")} == {"inconclusive"}


def test_a_spread_that_collapses_in_the_first_hours_alone_fails(tmp_path):
    measurements, forecasts = stepped_data(days=365)
    settings = {
        "periods": {"later": {"start": "2023-06-01", "end": "2023-12-28"}},
        "operations": [LIFT | {"duration": 3}],
        "model": {"use": "nhgr"},
    }
    sound = statuses(findings_of(tmp_path, measurements, forecasts, **settings))
    assert {sound[check] for check in ("drift", "operation")} == {"pass"}
    early = (forecasts["issue_time"] >= "2023-05-31") & (forecasts["horizon"] <= 6)
    members = forecasts.loc[early, members_of(forecasts)]
    centre = members.mean(axis=1)
    forecasts.loc[early, members.columns] = members.sub(centre, axis=0).mul(0.1).add(centre, axis=0)
    findings = findings_of(tmp_path, measurements, forecasts, **settings)
    found = statuses(findings)
    assert (found["coverage"], found["drift"], found["operation"]) == ("fail", "inconclusive", "inconclusive")
    assert re.search(r"at (0–6|0|3|6) h;", row(findings, check="coverage")["detail"])


def test_a_band_that_always_held_needs_29_runs_to_pass(tmp_path):
    """0.9 to the power 29 is the first that is below 0.05."""
    measurements, forecasts = small_data(horizons=(0,), members=0)
    later = forecasts["issue_time"] >= LATER["start"]
    forecasts.loc[later, "deterministic"] = measurements["hs"][:-1:24].to_numpy()[later] + 0.1
    periods = {str(days): {"start": "2023-06-01", "end": f"2023-06-{days}"} for days in (28, 29)}
    findings = findings_of(tmp_path, measurements, forecasts, periods=periods)
    assert rows(findings, check="coverage")["status"].tolist() == ["inconclusive", "pass"]


def test_a_shift_in_a_covariate_is_the_calibrated_forecasts_drift(tmp_path):
    measurements, forecasts = stepped_data(members=0)
    wind = stepped_data(members=0, seed=5)[1].assign(variable="wind")
    wind.loc[wind["issue_time"] >= "2023-05-31", "deterministic"] += 0.16
    variables = WAVES | {"wind": {"covariate_only": True}}
    settings = {"variables": variables, "model": {"use": "lr"}}
    drift = row(findings_of(tmp_path, measurements, pd.concat([forecasts, wind]), **settings), check="drift")
    assert drift["status"] == "fail"
    assert re.search(r"the calibrated forecast runs 0.0[789] m .* higher", drift["detail"])  # half of the shift


def test_rain_is_found_not_to_suit_the_model(tmp_path):
    site = shutil.copytree(ROOT / "tests" / "fixtures" / "rain", tmp_path / "rain") / "site.yml"
    output = calreport.fit(site, jobs=1).sites[0].output
    findings, notes = read_table(output, "findings"), read_table(output, "notes")
    assert "does not suit this variable" in row(findings, check="model", status="fail")["detail"]
    assert not findings["action"].str.contains("Keep the calibration").any()
    assert "42 bootstrap refits failed" in row(notes, kind="failed refits")["detail"]  # as many as with statsmodels


def test_a_model_that_spills_below_the_minimum_does_not_suit(tmp_path):
    measurements, forecasts = small_data(members=0)
    rng = np.random.default_rng(0)
    measurements["hs"] = rng.lognormal(0, 1.3, len(measurements))
    findings = findings_of(tmp_path, measurements, forecasts, variables=WAVES, model={"use": "lr"})
    assert "below the minimum of 0 m" in row(findings, check="model", status="fail")["detail"]


@pytest.mark.parametrize("use", ["auto", "lr", "nhgr"])
def test_the_report_the_findings_and_apply_name_one_model(tmp_path, use):
    site = write_site(tmp_path, operations=[LIFT], model={"use": use})
    output = calreport.render(site, format="html", engine="builtin", jobs=1).sites[0].output
    forecasts = calreport.apply(output / "calibration.json", tmp_path / "forecasts.csv").forecasts
    assert forecasts.groupby(["issue_time", "horizon"])["chosen"].sum().eq(1).all()
    (model,) = forecasts.loc[forecasts["chosen"], "model"].unique()
    assert use in ("auto", model)
    label, findings = MODELS[model].label, read_table(output, "findings")
    assert f"within {label}'s 95% band" in row(findings, check="coverage")["detail"]
    assert f"({label})" in row(findings, check="operation")["detail"]
    assert f"Wave height: use {label}" in (output / "quarto" / "later.qmd").read_text(encoding="utf-8").replace(
        "\\", ""
    )
