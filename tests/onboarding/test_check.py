import csv

import pandas as pd
import pytest
from typer.testing import CliRunner

import calreport
from calreport.cli import app
from tests.inputs.sites import make_site, refusal, write
from tests.onboarding.weather import forecast, measured

PLAIN = {"measurements": "measurements.csv", "forecasts": "forecasts.csv"}


def site_file(folder, variables=("hs", "wind"), **sections):
    spans = {"training": {"start": "2023-01-01", "end": "2023-02-28"}}
    units = dict(zip(variables, ({"unit": "m"}, {"unit": "m/s"}), strict=True))
    return make_site(folder, variables=units, **(PLAIN | spans | sections)).path


@pytest.fixture
def folder(tmp_path):
    measured().to_csv(tmp_path / "measurements.csv")
    forecast().to_csv(tmp_path / "forecasts.csv", index=False)
    return tmp_path


def test_check_says_what_it_found(folder):
    result = CliRunner().invoke(app, ["check", str(site_file(folder))])
    assert result.exit_code == 0
    # Training has 59 days, which the three horizons reach from 59, 58 and 57 runs.
    phrases = ["2,448 values", "every 1 h", "100 runs", "deterministic, control, 3 members", "0, 24, 48 h"]
    assert all(phrase in result.output for phrase in [*phrases, "174 pairs, 57 to 59 a horizon", "No warnings"])


def test_check_warns_of_knots_and_of_a_shifted_clock(folder):
    table = measured()
    table.assign(wind=table["wind"] * 1.9438, hs=table["hs"].shift(3)).to_csv(folder / "measurements.csv")
    clock, unit = calreport.check(site_file(folder)).warnings
    assert "hs: likely clock mistake" in clock
    assert "3 h later" in clock
    assert "1.94" in unit


def test_check_tells_what_would_stop_a_fit(folder):
    (warning,) = calreport.check(site_file(folder, training={"start": "2020-01-01", "end": "2020-12-31"})).warnings
    assert "will stop" in warning


def test_bad_input_exits_2_with_the_place(folder):
    write(folder / "measurements.csv", "time,hs,wind\n2023-01-01,1,fresh\n")
    result = CliRunner().invoke(app, ["check", str(site_file(folder))])
    assert (result.exit_code, "measurements.csv, line 2" in result.output) == (2, True)


def test_an_export_reads_back_the_same_and_holds_no_formula(folder):
    names = {"hs": "=2*3", "wind": "-wind"}
    measured().assign(wind=measured()["wind"] * 3.6).to_csv(folder / "measurements.csv")
    forecast().replace({"variable": names}).to_csv(folder / "forecasts.csv", index=False)
    source = {"path": "measurements.csv", "variables": {"=2*3": "hs", "-wind": {"column": "wind", "unit": "km/h"}}}
    first = calreport.check(site_file(folder, names.values(), measurements=source), export=folder / "clean")
    second = calreport.check(site_file(folder / "clean", names.values()))
    for table in ("measurements", "forecasts"):
        pd.testing.assert_frame_equal(getattr(first.inputs, table), getattr(second.inputs, table), check_exact=True)
    cells = [
        cell for path in first.exported for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row
    ]
    assert not any(cell.startswith(("=", "-")) for cell in cells)


def test_an_export_never_replaces_the_sites_own_files(folder):
    before = (folder / "forecasts.csv").read_bytes()
    assert "own files" in refusal(calreport.check, site_file(folder), export=folder)
    assert (folder / "forecasts.csv").read_bytes() == before
