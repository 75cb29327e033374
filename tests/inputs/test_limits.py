import gzip

import netCDF4
import openpyxl
import pytest

from calreport.inputs import limits
from tests.inputs.sites import hourly, read, read_forecasts, read_measurements, refusal


def test_a_file_that_unpacks_without_end_is_refused(tmp_path):
    bomb = gzip.compress(b"0" * 2**24) * 1000  # 16 GiB
    assert "unpacks to more than 250 times" in refusal(read_measurements, tmp_path, bomb)


@pytest.mark.parametrize(
    ("limit", "phrase"), [("MAX_BYTES", "GiB"), ("MAX_ROWS", "100 rows"), ("MAX_VALUES", "200 values")]
)
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit, phrase):
    monkeypatch.setattr(limits, limit, 99)
    assert phrase in refusal(read_measurements, tmp_path, hourly(range(100)))


def test_too_many_columns_are_refused(tmp_path):
    content = "time" + ",x" * 20_000 + "\n2023-01-01" + ",1" * 20_000
    assert "20,001 columns" in refusal(read_measurements, tmp_path, content)


def test_too_many_members_are_refused_as_columns_or_rows(tmp_path):
    wide = "run,lead" + "".join(f",member_{n}" for n in range(1001)) + "\n2023-01-01,0" + ",1" * 1001
    long = "run,lead,member,hs\n" + "".join(f"2023-01-01,0,{n},1\n" for n in range(1001))
    assert all("members to 1,001" in refusal(read_forecasts, tmp_path, content) for content in (wide, long))


def test_a_sheet_with_a_stray_far_cell_is_refused_before_it_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "buoy.xlsx")
    assert "column XFD and row 1,048,576" in refusal(read, tmp_path, measurements="buoy.xlsx")


def test_a_small_netcdf_file_that_declares_a_vast_array_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "buoy.nc", "w") as file:
        file.createDimension("time", 10)
        file.createDimension("level", 40_000_000)
        file.createVariable("time", "f8", ["time"]).units = "hours since 2023-01-01"
        file["time"][:] = range(10)
        file.createVariable("hs", "f4", ["time", "level"], zlib=True)
    assert "400,000,000 rows" in refusal(read, tmp_path, measurements="buoy.nc")
