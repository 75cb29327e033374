"""Instruments' files, workbooks, Parquet and NetCDF."""

import gzip
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from tests.inputs.sites import HS, WIND, counted, read, refusal, rows, series, write

FIXTURES = Path(__file__).parents[1] / "fixtures" / "inputs"
TIMES = pd.date_range("2023-01-13", periods=3, freq="6h")
SERIES = {"2023-01-13 00:00": 1.0, "2023-01-13 06:00": 2.0, "2023-01-13 12:00": 3.0}


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("ndbc-historical.txt", ("WVHT", "WSPD", "PRES")),
        ("ndbc-realtime.txt", ("WVHT", "WSPD", "PRES")),
        ("toa5.dat", ("Hs", "WS_Avg", "BP")),
    ],
)
def test_three_instruments_files_of_the_same_weather_agree(tmp_path, file, columns):
    variables = HS | WIND | {"pressure": {"unit": "hPa"}}
    source = {"path": str(FIXTURES / file), "variables": dict(zip(variables, columns, strict=True))}
    inputs = read(tmp_path, variables=variables, measurements=source)
    assert series(inputs, "hs") == pytest.approx({"2021-12-31 23:40": 1.2, "2022-01-01 00:40": 1.6})
    assert series(inputs, "wind") == pytest.approx({"2021-12-31 23:40": 4, "2021-12-31 23:50": 5})
    assert series(inputs, "pressure") == pytest.approx({"2021-12-31 23:40": 999, "2022-01-01 00:40": 1000.5})


def test_an_old_ndbc_file_has_two_digit_years_and_known_units(tmp_path):
    write(tmp_path / "old.txt", "YY MM DD hh WD WSPD WVHT\n97 03 04 05 120 4.0 3.048\n")
    inputs = read(
        tmp_path, variables={"hs": {"unit": "ft"}}, measurements={"path": "old.txt", "variables": {"hs": "WVHT"}}
    )
    assert series(inputs) == {"1997-03-04 05:00": pytest.approx(10)}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(path)


def test_a_workbook_is_read_below_its_title_and_beside_its_notes(tmp_path):
    data = [["Buoy 4"], [], [None, "Time", "Hs"], [None, "UTC", "cm"]]
    data += [[None, datetime(2023, 1, 13), 100], [], [None, datetime(2023, 1, 13, 5, 59, 59, 998_000), "200,0"]]
    workbook(
        tmp_path / "buoy.xlsx",
        Notes=[["Owner", "Harbour"], ["Depth", 30]],
        Data=[*data, [None, "2023-01-13 12:00", 300.0]],
    )
    assert series(read(tmp_path, measurements="buoy.xlsx")) == SERIES


def test_a_workbook_may_split_the_date_from_the_time(tmp_path):
    cells = [[date(2023, 1, 13), time(hour), value] for hour, value in ((0, 1), (6, 2), (12, 3))]
    workbook(tmp_path / "buoy.xlsx", Data=[["Date", "Time", "hs"], *cells])
    assert series(read(tmp_path, measurements="buoy.xlsx")) == SERIES


def test_tables_on_several_sheets_must_be_chosen(tmp_path):
    sheets = {f"y{year}": [["time", "hs"], [datetime(year, 1, 1), year - 2020]] for year in (2021, 2022)}
    workbook(tmp_path / "buoy.xlsx", **sheets)
    assert 'sheet: "y2021"' in refusal(read, tmp_path, measurements="buoy.xlsx")
    for sheet, expected in (("Y2022", [2]), ("y*", [1, 2])):
        assert list(series(read(tmp_path, measurements={"path": "buoy.xlsx", "sheet": sheet})).values()) == expected


def test_a_bad_cell_is_named_by_sheet_and_row(tmp_path):
    workbook(tmp_path / "buoy.xlsx", Data=[[], ["time", "hs"], [datetime(2023, 1, 1), 1], [datetime(2023, 1, 2), "x1"]])
    assert 'buoy.xlsx [Data], row 4: "x1"' in refusal(read, tmp_path, measurements="buoy.xlsx")


def test_parquet_keeps_its_zones_durations_categories_and_index(tmp_path):
    issued = pd.DatetimeIndex(["2023-07-01 02:00"], name="issue_time").tz_localize("Europe/Oslo")
    table = pd.DataFrame({"horizon": pd.Timedelta("90min"), "variable": "hs", "control": np.float32(1.5)}, issued)
    table.astype({"variable": "category"}).to_parquet(tmp_path / "runs.parquet")
    assert rows(read(tmp_path, forecasts="runs.parquet")) == {("2023-07-01 00:00", 1.5, "hs"): {"control": 1.5}}


def in_situ(levels):
    """Return a time series in the manner of Copernicus In Situ, with a last value that is flagged bad."""
    flags = {"flag_values": np.int8([1, 2, 4]), "flag_meanings": "good_data probably_good_data bad_data"}
    return xr.Dataset(
        {
            "VHM0": (("TIME", "DEPTH"), np.array(levels, float).T, {"units": "m", "ancillary_variables": "VHM0_QC"}),
            "VHM0_QC": (("TIME", "DEPTH"), np.int8([[1, 1], [2, 2], [1, 1], [4, 4]]), flags),
            "DEPH": (("TIME", "DEPTH"), [[-10.0, 0.0]] * 4),
        },
        {"TIME": pd.date_range("2023-01-13", periods=4, freq="6h"), "LATITUDE": [60.0] * 4, "LONGITUDE": [2.0] * 4},
    )


def read_in_situ(folder, levels, column="VHM0", **settings):
    packing = {"VHM0": {"dtype": "int32", "scale_factor": 0.5, "_FillValue": -2147483647}}
    in_situ(levels).to_netcdf(
        folder / "buoy.nc", encoding=packing | {"TIME": {"units": "days since 1950-01-01", "dtype": "f8"}}
    )
    return read(folder, measurements={"path": "buoy.nc", "variables": {"hs": column}, **settings})


def test_in_situ_files_give_their_filled_level_without_bad_values(tmp_path):
    inputs = read_in_situ(tmp_path, [[np.nan] * 4, [1, 2, 3, 9]])
    assert series(inputs) == SERIES
    assert counted(inputs, "set aside", "VHM0_QC") == 1


def test_the_files_own_flags_can_be_overruled(tmp_path):
    inputs = read_in_situ(tmp_path, [[np.nan] * 4, [1, 2, 3, 9]], flag={"column": "VHM0_QC", "good": [1, 4]})
    assert list(series(inputs).values()) == [1, 3, 9]


def test_two_filled_levels_must_be_chosen_between(tmp_path):
    levels = [[5, 6, 7, 8], [1, 2, 3, 9]]
    assert 'more than one "DEPTH"' in refusal(read_in_situ, tmp_path, levels)
    assert series(read_in_situ(tmp_path, levels, where={"DEPTH": 1})) == SERIES
    assert series(read_in_situ(tmp_path, levels, {"column": "VHM0", "where": {"DEPH": 0}})) == SERIES


def test_values_outside_the_files_valid_range_are_counted(tmp_path):
    dataset = xr.Dataset({"hs": ("time", [1.0, 2, 26], {"valid_max": 25.0})}, {"time": TIMES})
    write(tmp_path / "buoy.nc.gz", gzip.compress(bytes(dataset.to_netcdf(engine="scipy"))))
    inputs = read(tmp_path, measurements="buoy.nc.gz")
    assert (list(series(inputs).values()), counted(inputs, "set aside")) == ([1, 2], 1)


def grid():
    """Return an ensemble whose value spells its member, step, row and column."""
    axes = {"number": [1, 2], "step": [0, 6], "latitude": [61.0, 60.0], "longitude": [358.0, 359.0, 0.0]}
    member, step, row, column = np.indices((2, 2, 2, 3))
    dataset = xr.Dataset(
        {"swh": (list(axes), member + 1 + step / 10 + row / 100 + column / 1000, {"units": "m"})}, axes
    )
    dataset["step"].attrs["units"] = "hours"
    return dataset.assign_coords(time=xr.Variable((), TIMES[0], {"standard_name": "forecast_reference_time"}))


def read_ensemble(folder, dataset, latitude=60.1, longitude=-0.9, **settings):
    dataset.to_netcdf(folder / "run.nc")
    source = {"path": "run.nc", "variables": {"hs": {"members": "swh"}}, **settings}
    return read(folder, site={"name": "Test", "latitude": latitude, "longitude": longitude}, forecasts=source)


NEAREST = {
    ("2023-01-13 00:00", 0, "hs"): pytest.approx({"member_01": 1.011, "member_02": 2.011}),
    ("2023-01-13 00:00", 6, "hs"): pytest.approx({"member_01": 1.111, "member_02": 2.111}),
}


def curvilinear():
    dataset = grid().rename(latitude="y", longitude="x")
    latitude, longitude = xr.broadcast(dataset["y"], dataset["x"])
    return dataset.assign_coords(lat=latitude.variable, lon=longitude.variable).drop_vars(["x", "y"])


def by_valid_time():
    return grid().drop_vars("time").rename(step="time").assign_coords(time=TIMES[:2])


def stations():
    dataset = grid().stack(station=["latitude", "longitude"]).reset_index("station")
    return dataset.assign(station_name=("station", np.array([b"A", b"B", b"C", b"D", b"Echo", b"F"])))


@pytest.mark.parametrize("layout", [grid, curvilinear, by_valid_time, stations, lambda: grid().expand_dims("time")])
def test_an_ensemble_is_read_at_the_nearest_place_which_is_reported(tmp_path, layout):
    inputs = read_ensemble(tmp_path, layout())
    assert rows(inputs) == NEAREST
    # 0.1° is 11.1 km northward and, at 60°N, 5.6 km eastward.
    assert counted(inputs, "assumed", "60°N 1°W, 12.4 km from the site") == 1


def test_a_station_is_picked_by_name(tmp_path):
    assert rows(read_ensemble(tmp_path, stations(), None, None, where={"station_name": "echo"})) == NEAREST


def test_a_control_among_the_realizations_is_not_also_a_member(tmp_path):
    components = {"control": {"column": "swh", "where": {"number": 1}}, "members": "swh"}
    first, _ = rows(read_ensemble(tmp_path, grid(), variables={"hs": components})).values()
    assert first == pytest.approx({"control": 1.011, "member_01": 2.011})


def test_a_ragged_array_keeps_its_stations_apart(tmp_path):
    dataset = xr.Dataset(
        {
            "hs": ("obs", [7.0, 1, 2, 3]),
            "row_size": ("station", [1, 3], {"sample_dimension": "obs"}),
            "station_name": ("station", ["North", "South"]),
        },
        {"time": ("obs", [pd.Timestamp("2022"), *TIMES])},
    )
    dataset.to_netcdf(tmp_path / "buoys.nc")
    assert "North, South" in refusal(read, tmp_path, measurements="buoys.nc")
    assert series(read(tmp_path, measurements={"path": "buoys.nc", "where": {"station_name": "South"}})) == SERIES


def test_a_grid_that_cannot_serve_the_site_is_refused(tmp_path):
    assert "latitude and longitude" in refusal(read_ensemble, tmp_path, grid(), None, None)
    assert "outside the grid" in refusal(read_ensemble, tmp_path, grid(), 60, 9)
    assert "may be land" in refusal(read_ensemble, tmp_path, grid().where(grid()["latitude"] > 60))


def test_a_first_step_that_may_not_be_the_issue_time_is_not_assumed_to_be(tmp_path):
    dataset = by_valid_time()
    dataset["time"].encoding["units"] = "hours since 2023-01-12 18:00"
    assert "first_step" in refusal(read_ensemble, tmp_path, dataset)
    assert next(iter(rows(read_ensemble(tmp_path, dataset, issue_time={"first_step": 6})))) == (
        "2023-01-12 18:00",
        6,
        "hs",
    )


def test_a_classic_file_that_is_cut_short_is_not_read_as_zeros(tmp_path):
    dataset = xr.Dataset({"hs": ("time", np.ones(500))}, {"time": pd.date_range("2023", periods=500, freq="h")})
    write(tmp_path / "buoy.nc", bytes(dataset.to_netcdf(engine="scipy"))[:-800])
    assert "cut short" in refusal(read, tmp_path, measurements="buoy.nc")
