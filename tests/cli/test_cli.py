import contextlib
import csv
import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from joblib.externals.loky import BrokenProcessPool
from typer.testing import CliRunner

import calreport
from calreport import cli
from calreport.cli import app
from tests.sites import COMMAND, LATER, command, contents, environment, write_site


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_help_imports_no_scientific_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"],
        capture_output=True,
        encoding="utf-8",
        env=environment(),
        check=True,
    )
    assert not re.search(r"\| +(numpy|scipy|pandas|statsmodels|matplotlib|pyarrow|pydantic)$", run.stderr, re.M)
    for name in ("render", "fit", "check", "init", "example", "apply"):
        assert name in run.stdout
        assert callable(getattr(calreport, name))


def test_what_apply_needs_of_the_site_and_the_command_line_loads_no_yaml_and_no_bars():
    script = "import sys, calreport.cli, calreport.site; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True).split()
    assert not {"ruamel.yaml", "rich", "filelock", "joblib"} & set(loaded)


def test_without_a_terminal_there_are_plain_lines_and_the_paths_at_the_end(tmp_path):
    result = invoke("fit", write_site(tmp_path))
    assert result.exit_code == 0
    assert re.search(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d Bootstrapping$", result.stderr, re.M)
    assert "\x1b" not in result.output
    assert result.stdout.splitlines() == [
        str(tmp_path / "reports" / n) for n in ("tables", "tables.xlsx", "calibration.json", "manifest.json")
    ]
    assert invoke("fit", tmp_path / "site.yml", "--force", "--quiet").output == ""
    assert "s from the start" in invoke("fit", tmp_path / "site.yml", "--force", "--verbose").stderr


def test_a_reader_that_stops_early_is_no_fault(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [*COMMAND, "check", write_site(tmp_path)]
    run = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, env=environment(), check=False)
    os.close(writer)
    assert run.returncode == 0
    assert b"Error" not in run.stderr


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_gets_progress_bars(tmp_path):
    ours, theirs = os.openpty()
    with subprocess.Popen([*COMMAND, "fit", write_site(tmp_path)], stderr=theirs, env=environment(TERM="xterm")):
        os.close(theirs)
        shown = b""
        # Read to the end, or the command blocks once the terminal is full. Linux ends with an error.
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"Verifying" in shown
    assert b"4/4" in shown


def test_a_breach_exits_3_only_when_asked_and_after_writing_everything(tmp_path):
    site = write_site(tmp_path, audit={"limits": [{"variable": "hs", "score": "rmse", "max": 0.05}]})
    assert invoke("fit", site, "--fail-on-breach").exit_code == 3
    assert (tmp_path / "reports" / "tables" / "findings.csv").exists()
    skipped = invoke("fit", site, "--fail-on-breach")
    assert (skipped.exit_code, "Skipped" in skipped.stderr) == (3, True)
    assert invoke("fit", site).exit_code == 0


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"bootstrap": {"sampels": 100}}, [], r"site.yml, line 7.*samples"),
        ({"periods": {"x": {"start": "soon"}}}, [], r"site.yml, line 6.*soon"),
        ({"variables": {"hs": {}, "wind": {}}}, [], "wind"),
        ({}, ["--period", "winter"], 'no period "winter". Choose from later'),
        ({}, ["--calibration", "none.json"], "none.json"),
        ({}, ["--output", "{site}"], "cannot be the output folder"),
    ],
)
def test_bad_input_exits_2_with_a_message(tmp_path, settings, options, message):
    site = write_site(tmp_path, **settings)
    result = invoke("fit", site, *(option.format(site=site) for option in options))
    assert result.exit_code == 2
    assert re.search(message, result.stderr, re.S)
    assert "Traceback" not in result.output


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (KeyError("hs"), f"A fault in calreport {calreport.__version__}: KeyError: 'hs'. Unusual input"),
        (MemoryError(), "The memory ran out. Free some memory"),
        (BrokenProcessPool(), "A worker process was killed"),
    ],
)
def test_an_unexpected_failure_says_what_the_user_can_do(monkeypatch, error, advice):
    monkeypatch.setattr("calreport.run.commands.run_site", Mock(side_effect=error))
    result = invoke("fit", "site.yml")
    assert (result.exit_code, advice in result.stderr, "Traceback" in result.stderr) == (1, True, False)
    verbose = invoke("fit", "site.yml", "--verbose").stderr
    assert ("Traceback" in verbose, "--verbose" in verbose) == (True, False)


def test_an_interrupted_apply_does_not_say_that_the_bulletin_still_stands(monkeypatch):
    monkeypatch.setattr("calreport.run.apply.applying.apply", Mock(side_effect=KeyboardInterrupt))
    result = invoke("apply", "calibration.json", "run.csv", "--bulletin", "today.html")
    assert result.exit_code == 130
    assert "the bulletin may have been taken down" in result.stderr


def test_on_windows_a_pattern_reaches_calreport_unexpanded(monkeypatch):
    monkeypatch.setattr(cli, "sys", SimpleNamespace(platform="win32", argv=["", "~/*.yml"], stdout=0, stderr=0))
    monkeypatch.setattr(cli, "signal", Mock())
    monkeypatch.setattr(cli, "app", Mock())
    cli.main()
    assert Path(*cli.app.call_args.args[0]) == Path.home() / "*.yml"


def test_a_missing_file_exits_2_with_its_line(tmp_path):
    site = write_site(tmp_path)
    (tmp_path / "measurements.csv").unlink()
    result = invoke("render", site)
    assert result.exit_code == 2
    assert re.search(r"site.yml, line 3.*measurements.csv", result.stderr, re.S)
    assert not (tmp_path / "reports").exists()


def test_the_manifest_says_what_the_run_was_made_from(tmp_path):
    calreport.fit(write_site(tmp_path, bootstrap={"samples": 100, "seed": 7}))
    manifest = json.loads((tmp_path / "reports" / "manifest.json").read_bytes())
    assert manifest["inputs"]["forecasts.csv"] == hashlib.sha256((tmp_path / "forecasts.csv").read_bytes()).hexdigest()
    assert (manifest["seed"], manifest["settings"]["model"]["max_covariates"]) == (7, 3)
    assert manifest["versions"]["calreport"] == calreport.__version__


def test_the_same_inputs_give_the_same_bytes_for_any_jobs_and_in_any_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("calreport.run.pipeline.PARALLEL_FROM", 0)
    monkeypatch.setattr("calreport.run.job.LARGE_TABLES", 0)
    settings = {"operations": [{"name": "Lift", "limits": {"hs": 2.8}, "duration": 12}]}
    calreport.fit(write_site(tmp_path / "a", **settings), jobs=2)
    assert command("fit", write_site(tmp_path / "b", **settings), "--jobs", 1).returncode == 0
    calreport.fit(write_site(tmp_path / "c", **settings, bootstrap={"samples": 100, "seed": 1}))
    monkeypatch.setattr("calreport.run.pipeline.BULKY_FROM", 0)
    calreport.fit(write_site(tmp_path / "d", **settings), jobs=2)
    first, second, reseeded, as_if_bulky = (contents(tmp_path / name / "reports") for name in "abcd")
    assert first == second == as_if_bulky
    assert first["tables/coefficients.csv"] != reseeded["tables/coefficients.csv"]


def test_users_text_writes_nothing_outside_the_folder_and_runs_no_formula(tmp_path):
    operations = [{"name": "@SUM(A1)", "limits": {"hs": 2.8}, "duration": 0}]
    periods = {"../x": LATER, "..\\X": LATER, "=1+1": LATER}
    site = write_site(tmp_path / "site", periods=periods, operations=operations, variables={"hs": {"label": "=cmd()"}})
    run = calreport.render(site, format="html", engine="builtin", period=["../x", "..\\X"], jobs=1)
    assert [path.name for path in run.reports] == ["x.html", "X-2.html"]
    assert [path.name for path in tmp_path.iterdir()] == ["site"]
    assert sorted(path.name for path in site.parent.iterdir()) == [
        "forecasts.csv",
        "measurements.csv",
        "reports",
        "site.yml",
    ]
    for table in (site.parent / "reports" / "tables").iterdir():
        for cells in csv.reader(table.read_text(encoding="utf-8").splitlines()):
            assert not any(re.match(r"[=+@]|-\D", cell) for cell in cells), table.name


def test_spaces_and_accents_work_in_a_locale_without_utf_8(tmp_path):
    limits = {"limits": [{"variable": "hs", "score": "rmse", "max": 0.05}]}
    site = write_site(tmp_path / "Tromsø é site", site={"name": "Tromsø"}, periods={"été": LATER}, audit=limits)
    ascii_only = environment(LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    run = command("render", site, "--engine", "builtin", env=ascii_only, errors="replace")
    assert run.returncode == 0, run.stderr
    assert "Tromsø" in (site.parent / "reports" / "ete.html").read_text(encoding="utf-8")
    assert (site.parent / "reports" / "ete.pdf").read_bytes().startswith(b"%PDF")
