"""A draft works as it stands: it reads back the data that the files were made from."""

from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import calreport
from calreport.cli import app
from calreport.site import load_site
from tests.inputs.sites import refusal, write
from tests.onboarding.weather import forecast, measured, valid_times

SHORT = {"deterministic": "hres", "control": "ctl", "member_01": "p01", "member_02": "p02", "member_03": "p03"}
KEYS = ["issue_time", "horizon", "variable"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def buoy():
    table = measured()
    columns = {"Hmax (m)": table["hs"] * 1.7, "Hm0 (m)": table["hs"], "Wind speed (knots)": table["wind"] * 3600 / 1852}
    pd.DataFrame(columns).to_csv(
        "buoy.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", index_label="Date/Time"
    )
    return "buoy.csv"


def wide():
    table = forecast().rename(columns=SHORT).replace({"variable": {"hs": "swh", "wind": "ws"}})
    table = table.set_index(KEYS).unstack()
    return table.set_axis([f"{variable}_{part}" for part, variable in table.columns], axis=1).reset_index()


def plain():
    forecast().to_parquet("runs.parquet")
    return ["runs.parquet"]


def one_wide_file():
    wide().rename(columns={"issue_time": "Run time", "horizon": "Lead (h)"}).to_excel("runs.xlsx", index=False)
    return ["runs.xlsx"]


def a_file_for_each_run():
    Path("runs").mkdir()
    for issued, run in wide().assign(time=valid_times).groupby("issue_time"):
        run.drop(columns=KEYS[:2]).to_csv(f"runs/site4_{issued:%Y%m%d_%H}.csv", index=False)
    return sorted(Path("runs").iterdir())


def one_value_in_each_row():
    table = forecast().replace({"variable": {"hs": "swh"}}).melt(KEYS, var_name="member")
    table.rename(columns={"variable": "parameter"}).to_csv("long.csv", index=False)
    return ["long.csv"]


def horizons_in_the_headers():
    table = wide().set_index(KEYS[:2]).unstack()
    table.set_axis([f"{name}_{hours}h" for name, hours in table.columns], axis=1).to_csv("across.csv")
    return ["across.csv"]


@pytest.mark.parametrize(
    "layout", [plain, one_wide_file, a_file_for_each_run, one_value_in_each_row, horizons_in_the_headers]
)
def test_a_draft_reads_ordinary_files_as_it_stands(layout):
    draft = calreport.init([buoy(), *layout()])
    found = calreport.check(draft.path)
    assert not draft.warnings + found.warnings
    tables = (table.sort_values(KEYS, ignore_index=True) for table in (found.inputs.forecasts, forecast()))
    pd.testing.assert_frame_equal(*tables, check_dtype=False)
    pd.testing.assert_frame_equal(found.inputs.measurements, measured().reset_index(), check_dtype=False)


def test_runs_become_a_glob_relative_to_the_draft_and_the_site_can_be_fitted():
    arguments = ["init", buoy(), *map(str, a_file_for_each_run()), "--output", "site/north.yml"]
    assert "is taken to be issued at" in CliRunner().invoke(app, arguments).output
    assert load_site("site/north.yml").forecasts[0].path == ("../runs/site*.csv",)
    calreport.fit("site/north.yml", jobs=1)
    assert set(pd.read_csv("site/reports/tables/scores.csv")["variable"]) == {"hs", "wind"}


def test_a_grid_is_read_at_the_buoys_position():
    measured().assign(lat=59.9, lon=2.1).to_csv("buoy.csv")
    members = forecast().query("variable == 'hs'").set_index(KEYS[:2]).filter(like="member").set_axis([1, 2, 3], axis=1)
    field = members.rename_axis(columns="number").stack().to_xarray().expand_dims(lat=[60.0, 61.0], lon=[1.0, 2.0])
    (field + field["lat"] - 60 + field["lon"] - 2).to_dataset(name="swh").to_netcdf("ens.nc")
    found = calreport.check(calreport.init(["ens.nc", "buoy.csv"]).path).inputs.forecasts
    assert found["member_02"].tolist() == pytest.approx(members[2].tolist())


def test_measurements_inside_a_forecast_file_are_found():
    table = forecast().query("variable == 'hs'").assign(valid=valid_times)
    table = table.assign(hs_obs=measured()["hs"][table["valid"]].to_numpy(), hs_fc=table["deterministic"])
    table[["issue_time", "valid", "hs_fc", "hs_obs"]].to_csv("both.csv", index=False)
    found = calreport.check(calreport.init("both.csv").path).inputs
    assert found.measurements["hs"].tolist() == measured()["hs"][::24].tolist()
    assert found.forecasts["deterministic"].tolist() == table["hs_fc"].tolist()


def test_what_the_files_leave_open_is_guessed_and_marked():
    write(
        Path("obs.csv"),
        "time,station,air temp,flag\n03/04/2023,A,9,0\n04/04/2023,A,8,0\n05/04/2023,B,7,0\n06/04/2023,A,1,4\n",
    )
    write(Path("fc.csv"), "run,lead,t2m\n2023-04-02,24,282.15\n")
    draft = calreport.init(["obs.csv", "fc.csv"])
    marked = {line.split(":")[0].strip() for line in draft.text.splitlines() if "# GUESS: " in line}
    assert {"date_order", "where", "flag", "temperature", "training"} <= marked
    assert calreport.check(draft.path).inputs.forecasts["deterministic"].item() == pytest.approx(9)


def test_local_times_are_asked_about_rather_than_dropped_as_repeats():
    write(Path("obs.csv"), "time,hs\n2023-10-29 01:00,1\n2023-10-29 01:00,2\n")
    write(Path("fc.csv"), "run,lead,hs\n2023-10-29,0,1\n")
    assert "--timezone" in calreport.init(["obs.csv", "fc.csv"]).warnings[0]
    draft = calreport.init(["obs.csv", "fc.csv"], timezone="Europe/London", force=True)
    assert calreport.check(draft.path).inputs.measurements["time"].dt.hour.tolist() == [0, 1]


@pytest.mark.parametrize(("rows", "is_guessed"), [(3, True), (1000, False)])
def test_a_few_changed_copies_are_settled_by_a_guess_but_two_instruments_are_not(rows, is_guessed):
    measured()[:1000].to_csv("north.csv")
    (measured()[:rows] + 0.01).to_csv("south.csv")
    draft = calreport.init(["north.csv", "south.csv", *plain()])
    assert ("duplicates: first" in draft.text, not draft.warnings) == (is_guessed, is_guessed)


def test_awkward_headers_stay_text_in_the_draft():
    write(Path("obs #1.csv"), 'time,"level: {a} #b"\n2023-04-03,9\n')
    write(Path("fc.csv"), "run,lead,*surge\n2023-04-02,24,8\n")
    assert calreport.check(calreport.init(["obs #1.csv", "fc.csv"]).path).pairs["n"].sum() == 1


def test_one_side_alone_gives_a_draft_that_asks_for_the_other():
    draft = calreport.init(buoy())
    assert list(load_site(draft.path).variables) == ["hs", "wind"]
    assert "forecasts" in draft.warnings[0]


def test_an_existing_file_is_replaced_only_on_request():
    write(Path("site.yml"), "mine")
    assert "--force" in refusal(calreport.init, buoy())
    assert Path("site.yml").read_bytes() == b"mine"
    assert calreport.init(buoy(), force=True).text == Path("site.yml").read_text("utf-8")


@pytest.mark.parametrize(
    ("measurements", "forecasts", "count"),
    [
        ("ndbc-historical-46097.txt", "gefs-run-uv.csv", 4464),
        ("copernicus-draugen-202307.nc", "gefs-run-uv.csv", 2952),
        ("toa5-mast.csv", "ensemble-grid.nc", 188),
    ],
)
def test_real_files_are_drafted_for(reference_data, measurements, forecasts, count):
    draft = calreport.init([reference_data / "formats" / name for name in (measurements, forecasts)])
    assert calreport.check(draft.path).inputs.measurements["wind"].count() == count
