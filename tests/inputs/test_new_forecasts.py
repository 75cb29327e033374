import json

import pytest

from calreport.inputs import input_files, read_new_forecasts
from calreport.site import Site
from tests.inputs.sites import HS, WIND, counted, make_site, refusal, rows, write

KEY = ("2024-01-01 00:00", 24, "hs")
WAVES = {"path": "waves/run_*.csv", "variables": {"hs": {"deterministic": "det", "members": "m*", "unit": "cm"}}}


@pytest.fixture
def read_new(tmp_path, monkeypatch):
    """Read files with only what a calibration stores of a site, from another folder."""
    monkeypatch.chdir(tmp_path)

    def read(files, forecasts, variables=HS):
        site = make_site(tmp_path / "site", variables=variables, forecasts=forecasts)
        stored = json.dumps(site.model_dump(mode="json", include={"site", "variables", "forecasts"}))
        assert tmp_path.name not in stored
        for name, content in files.items():
            write(tmp_path / name, content)
        return read_new_forecasts(list(files), Site.model_validate({**json.loads(stored), "measurements": []}))

    return read


def test_new_files_are_read_by_the_sites_mapping(read_new):
    inputs = read_new({"today.csv": "run,lead,det,m1,m2\n2024-01-01,24,100,200,300\n"}, WAVES)
    assert rows(inputs) == {KEY: {"deterministic": 1, "member_01": 2, "member_02": 3}}
    assert inputs.measurements.empty


def test_what_new_files_lack_is_logged_and_left_absent(read_new):
    source = WAVES | {"variables": WAVES["variables"] | {"wind": "ws"}}
    inputs = read_new({"today.csv": "run,lead,det\n2024-01-01,24,100\n"}, source, HS | WIND)
    assert rows(inputs) == {KEY: {"deterministic": 1}}
    assert counted(inputs, "flagged", "lacks members") == counted(inputs, "flagged", "no forecast of") == 1


def test_the_plain_layout_is_read_without_the_mappings_unit(read_new):
    inputs = read_new({"today.csv": "issue_time,horizon,variable,control\n2024-01-01,24,hs,2\n"}, WAVES)
    assert rows(inputs) == {KEY: {"control": 2}}


def test_sources_with_the_same_columns_are_told_apart_by_their_paths(read_new):
    sources = [{"path": f"archive/{name}_2023*.csv", "variables": {name: "value"}} for name in ("hs", "wind")]
    content = "run,lead,value\n2024-01-01,24,{}\n".format
    inputs = read_new({"hs_20240101.csv": content(2), "wind_20240101.csv": content(9)}, sources, HS | WIND)
    assert rows(inputs) == {KEY: {"deterministic": 2}, (*KEY[:2], "wind"): {"deterministic": 9}}
    assert "can be read like" in refusal(read_new, {"today.csv": content(2)}, sources, HS | WIND)


def test_two_sources_may_share_a_file(read_new):
    sources = [{"path": "runs.csv", "variables": {name: name}} for name in ("hs", "wind")]
    assert len(read_new({"new.csv": "run,lead,hs,wind\n2024-01-01,24,2,9\n"}, sources, HS | WIND).forecasts) == 2


def test_a_bad_cell_or_an_unknown_layout_is_refused(read_new):
    assert "today.csv, line 2" in refusal(read_new, {"today.csv": "run,lead,det\n2024-01-01,24,1O0\n"}, WAVES)
    assert "fits neither" in refusal(read_new, {"today.csv": "run,lead,other\n2024-01-01,24,1\n"}, WAVES)


def test_input_files_are_listed_in_order_without_being_read(tmp_path):
    runs = [write(tmp_path / "waves" / f"run_{number}.csv", b"\0") for number in (2, 10)]
    assert input_files(make_site(tmp_path, forecasts=WAVES)) == (tmp_path / "plain-m.csv", *runs)
