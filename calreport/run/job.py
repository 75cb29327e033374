"""One site, from site.yml to its published output folder."""

import shutil
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calreport import report
from calreport.audit.findings import Check, Status
from calreport.errors import CalreportError, InputError
from calreport.inputs import SiteFiles, find_site_files
from calreport.run.fleet.index import stale_index_warning
from calreport.run.named_calibration import choose_calibration, refit_warning
from calreport.run.output import software
from calreport.run.output.folder import clear_after_killed_run, output_folder
from calreport.run.output.interruption import Publishing, uninterrupted
from calreport.run.output.manifest import Failure, Manifest, PeriodSummary, VariableChecks, digest, digests_of
from calreport.run.output.origin import Origin, documents_fingerprint, numbers_fingerprint
from calreport.run.output.publishing import (
    BRIEFS,
    CALIBRATION,
    FITTING_TABLES,
    WORKBOOK,
    is_current,
    keep_tables,
    publish,
    stale_reports_warning,
)
from calreport.run.output.tables import csv_bytes
from calreport.run.parallel import crew_of, workers_loading
from calreport.run.progress import Progress, silent
from calreport.run.results import SiteResult
from calreport.run.rival_files import RivalFiles, all_paths, find_rival_files
from calreport.site import Site, load_site

if TYPE_CHECKING:
    from calreport.pairing.periods import Period
    from calreport.report.analysis import Analysis

LARGE_INPUT = 10_000_000
"""Bytes from which a site is likely to use worker processes, so that they are started early."""
LARGE_TABLES = 1_000_000
"""Cells from which the workers turn the tables into CSV, while this process makes the other files."""


@dataclass(frozen=True)
class Job:
    """What `render` or `fit` is asked to do for one site."""

    site_file: Path
    output: Path
    formats: tuple[str, ...]
    """Empty for `fit`."""
    periods: tuple[str, ...] = ()
    """Empty for all that the site reports."""
    engine: str = "builtin"
    """`run_site` takes it resolved: quarto or builtin. Only on its way to a cluster may it still be auto."""
    calibration: Path | None = None
    """A frozen calibration to audit against, in place of a fit. It overrules the one in site.yml."""
    refit: bool = False
    """Fit, although site.yml names a calibration."""
    jobs: int = 1
    """The cores that this site may use."""
    force: bool = False
    in_fleet: bool = False
    """The caller writes the index in the folder above."""


def run_site(job: Job, progress: Progress = silent, publishing: Publishing = uninterrupted) -> SiteResult:
    """Analyse a site and publish its output, unless the folder already holds it."""
    site = load_site(job.site_file)
    clear_after_killed_run(job.output)  # which may have moved the calibration out of the way
    calibration = choose_calibration(site, job.output, given=job.calibration, refit=job.refit, force=job.force)
    job = replace(job, calibration=calibration)
    data_files = find_site_files(site)
    rival_files = find_rival_files(site)
    origin = _origin(job, site, all_paths(data_files, rival_files))
    with output_folder(job.output) as folder:
        last = Manifest.read(folder.path)
        if _can_skip(job, folder.path, origin, last):
            return _result(job, site, last, skipped=True)
        analysis = _analyse(job, site, data_files, rival_files, origin, progress)
        _write_numbers(job, analysis, folder.staging, last)
        _check_calibration_is_unchanged(job, origin, folder.staging)
        manifest = _manifest(analysis, origin)
        if job.formats:
            from calreport.run import documents  # only a report needs matplotlib

            try:
                manifest.engine = documents.write_reports(
                    analysis,
                    folder.staging,
                    periods=list(job.periods or manifest.periods),
                    formats=job.formats,
                    engine=job.engine,
                    jobs=job.jobs,
                    progress=progress,
                ).engine
            except CalreportError as error:
                with publishing():
                    place = job.output / keep_tables(folder, origin, manifest, last)
                raise type(error)(f"{error}\nThe tables and the calibration are kept in {place}.") from error
        with publishing():
            publish(folder, origin, manifest, last)
        return _result(job, site, manifest, skipped=False)


def _can_skip(job: Job, folder: Path, origin: Origin, last: Manifest) -> bool:
    has_new_periods = not set(job.periods) <= set(last.periods)
    if job.force or has_new_periods:
        return False
    reports = _reports_wanted(job, last)
    return is_current(folder, origin, last, [*reports, *(f"{BRIEFS}/{name}" for name in reports)])


def _analyse(
    job: Job, site: Site, data_files: SiteFiles, rival_files: RivalFiles, origin: Origin, progress: Progress
) -> "Analysis":
    input_bytes = sum(path.stat().st_size for path in data_files.paths)
    early_workers = job.jobs if input_bytes > LARGE_INPUT else 1
    modules = ["calreport.run.pipeline"] if job.calibration else ["calreport.run.pipeline", "calreport.models.nhgr"]
    with workers_loading(modules, early_workers):
        from calreport.run.frozen import UnreadableCalibrationError  # a skipped site never needs the models
        from calreport.run.pipeline import analyse

        try:
            return analyse(
                site,
                files=data_files,
                rival_files=rival_files,
                calibration_file=job.calibration,
                wanted=job.periods,
                digests=origin.inputs,
                jobs=job.jobs,
                progress=progress,
            )
        except UnreadableCalibrationError as error:
            if job.calibration == site.calibration_file:
                raise error.at_line_of(site) from None
            raise


def _check_calibration_is_unchanged(job: Job, origin: Origin, staging: Path) -> None:
    """Another run may have refitted it, and the output would then show one calibration and rest on another."""
    if job.calibration and digest(staging / CALIBRATION) not in origin.inputs.values():
        raise CalreportError(f"{job.calibration} was replaced while this run was using it. Run it again.")


def _settings(site: Site) -> dict[str, Any]:
    """The calibration that is used counts among the input files, whether site.yml or an option named it."""
    return site.model_dump(mode="json", exclude={"calibration"})


def _origin(job: Job, site: Site, data_paths: tuple[Path, ...]) -> Origin:
    files = [*data_paths, job.calibration] if job.calibration else data_paths
    try:
        inputs = digests_of(files, site.path.parent)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read ({error.strerror}). Check its permissions.") from None
    numbers = numbers_fingerprint(inputs, _settings(site))
    documents = documents_fingerprint(numbers, report.user_files(site), job.engine) if job.formats else ""
    return Origin(inputs, numbers, documents)


def _reports_wanted(job: Job, manifest: Manifest) -> list[str]:
    stems = [manifest.periods[name].stem for name in job.periods or manifest.periods]
    return [f"{stem}.{suffix}" for stem in stems for suffix in job.formats]


def _write_numbers(job: Job, analysis: "Analysis", staging: Path, last: Manifest) -> None:
    from calreport.run.workbook import workbook_bytes  # a skipped site never needs it

    # An audit in the folder that the calibration was fitted in must not blank the tables of that fit.
    left_alone = FITTING_TABLES if _calibration_was_fitted_here(job, last) else set()
    tables = {f"tables/{name}.csv": table for name, table in analysis.tables.items()}
    tables = {file_name: table for file_name, table in tables.items() if file_name not in left_alone}
    is_large = sum(table.size for table in tables.values()) >= LARGE_TABLES
    with crew_of(job.jobs if is_large else 1) as crew:
        contents = crew.start([partial(csv_bytes, table) for table in tables.values()])
        # The workbook holds none of the FITTING_TABLES, so it agrees with the CSV files whichever of them are kept.
        (staging / WORKBOOK).write_bytes(workbook_bytes(analysis))
        if job.calibration:
            shutil.copyfile(job.calibration, staging / CALIBRATION)
        else:
            (staging / CALIBRATION).write_bytes(analysis.calibration.to_json())
        (staging / "tables").mkdir()
        for file_name, content in zip(tables, contents, strict=True):
            (staging / file_name).write_bytes(content)


def _calibration_was_fitted_here(job: Job, last: Manifest) -> bool:
    if not job.calibration or CALIBRATION not in last.files:
        return False
    return last.files[CALIBRATION].sha256 == digest(job.calibration)


def _manifest(analysis: "Analysis", origin: Origin) -> Manifest:
    reported = [period for period in analysis.periods.values() if period.reported]
    return Manifest(
        fingerprint=origin.numbers,
        inputs=origin.inputs,
        settings=_settings(analysis.site),
        seed=analysis.site.bootstrap.seed,
        versions=software.versions(),
        source_digest=software.source_digest(),
        warnings=[*_input_warnings(analysis), *_period_warnings(analysis)],
        periods={period.name: _period_summary(analysis, period) for period in reported},
    )


def _period_summary(analysis: "Analysis", period: "Period") -> PeriodSummary:
    from calreport.report.brief import provider, scorecard  # a skipped site never needs them
    from calreport.report.view import View

    all_findings = analysis.tables["findings"]
    findings = all_findings[all_findings["period"] == period.name]
    status = findings["status"]
    failures = []
    for finding in findings[status == Status.FAIL].itertuples():
        subject = finding.operation or analysis.site.label(finding.variable)
        failures.append(Failure(check=finding.check, subject=subject, detail=finding.detail))
    view = View(analysis, period)
    views = [View(analysis, each) for each in analysis.periods.values()]
    return PeriodSummary(
        stem=period.stem,
        last_day=view.last_day_with_data.date().isoformat(),
        passed=int((status == Status.PASS).sum()),
        inconclusive=int((status == Status.INCONCLUSIVE).sum()),
        failures=failures,
        delivered=provider.answer(view).lead,
        scorecard=[
            VariableChecks(label=row.label, cells=row.cells) for row in scorecard.scorecard(analysis.site, findings)
        ],
        operations=scorecard.operation_statuses(analysis.site, findings),
        unfinished=view.is_unfinished,
        superseded=any(each.last_day_with_data > view.last_day_with_data for each in views if not each.within_sample),
        within_sample=view.within_sample,
        simulated=analysis.site.site.simulated,
    )


def _input_warnings(analysis: "Analysis") -> list[str]:
    """Return "file: variable: reason" for each doubt about the input, without the parts that it lacks."""
    log = analysis.tables["inputs"]
    flagged = log[log["action"] == "flagged"].fillna("")
    warnings = []
    for row in flagged.itertuples():
        parts = (row.file, row.variable, row.reason)
        warnings.append(": ".join(part for part in parts if part))
    return warnings


def _period_warnings(analysis: "Analysis") -> list[str]:
    """Say which periods the data does not cover: a run that shows no breach might be taken for a clean one."""
    findings = analysis.tables["findings"]
    warnings = []
    for (period, detail), same in findings[findings["check"] == Check.PERIOD].groupby(["period", "detail"], sort=False):
        labels = ", ".join(map(analysis.site.label, same["variable"]))
        warnings.append(f"{period}, {labels}: {detail}")
    return warnings


def _result(job: Job, site: Site, manifest: Manifest, *, skipped: bool) -> SiteResult:
    folder = job.output.resolve()
    stale = [stale_reports_warning(folder, manifest), "" if job.in_fleet else stale_index_warning(folder.parent)]
    if job.refit:
        stale.append(refit_warning(site, job.output))
    return SiteResult(
        site_file=job.site_file,
        output=job.output,
        name=site.site.name,
        reports=tuple(job.output / name for name in _reports_wanted(job, manifest)),
        skipped=skipped,
        warnings=(*manifest.warnings, *filter(None, stale)),
        _periods={name: manifest.periods[name] for name in job.periods or manifest.periods},
    )
