"""One site, from site.yml to its published output folder."""

import logging
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from calreport import bundled, report
from calreport.errors import CalreportError, InputError
from calreport.inputs import input_files
from calreport.output.folder import OutputFolder, files_in, output_folder
from calreport.output.keeping import CALIBRATION, FAILED_RUN, FITTING_TABLES, is_report, staying
from calreport.output.manifest import (
    MANIFEST,
    Failure,
    Manifest,
    PeriodSummary,
    Written,
    digest,
    digests_of,
    fingerprint,
    versions,
)
from calreport.output.tables import csv_bytes
from calreport.progress import Progress, silent
from calreport.results import SiteResult
from calreport.site import Site, load_site

if TYPE_CHECKING:
    from calreport.verify.analysis import Analysis

log = logging.getLogger("calreport")


@dataclass(frozen=True)
class Job:
    site_file: Path
    output: Path
    formats: tuple[str, ...]
    """None for `fit`."""
    periods: tuple[str, ...] = ()
    engine: str = "auto"
    calibration: Path | None = None
    jobs: int = 1
    force: bool = False


@dataclass(frozen=True)
class _Origin:
    """What the output depends on. The numbers do not depend on the templates or the engine; the documents do."""

    inputs: dict[str, str] = field(repr=False)
    numbers: str
    documents: str

    @classmethod
    def of(cls, job: Job, site: Site) -> Self:
        if job.calibration and not job.calibration.is_file():
            raise InputError(f"{job.calibration} is not a file. Give the calibration.json that `calreport fit` wrote.")
        try:
            inputs = digests_of([*input_files(site), *filter(None, [job.calibration])], site.path.parent)
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read ({error.strerror}). Check its permissions.") from None
        numbers = fingerprint(inputs, site.model_dump(mode="json"))
        if not job.formats:
            return cls(inputs, numbers, "")
        built_in = [bundled.QUARTO_PROJECT, *(bundled.TEMPLATES / name for name in files_in(bundled.TEMPLATES))]
        looks = [[path.name, digest(path)] for path in (*built_in, *report.user_files(site))]
        return cls(inputs, numbers, fingerprint(numbers, looks, report.resolve_engine(job.engine)))

    def written(self, folder: Path) -> dict[str, Written]:
        def made_from(name: str) -> str:
            return self.documents if is_report(name) or name.startswith("quarto/") else self.numbers

        return {name: Written(sha256=digest(folder / name), made_from=made_from(name)) for name in files_in(folder)}


def run_site(job: Job, progress: Progress = silent) -> SiteResult:
    site = load_site(job.site_file)
    origin = _Origin.of(job, site)
    with output_folder(job.output) as folder:
        last = Manifest.read(folder.path)
        if not job.force and _is_current(job, origin, last, folder.path):
            return _result(job, site, last, skipped=True)
        from calreport.pipeline import analyse  # a skipped site never needs statsmodels

        analysis = analyse(
            site,
            calibration_file=job.calibration,
            wanted=job.periods,
            digests=origin.inputs,
            jobs=job.jobs,
            progress=progress,
        )
        _write_numbers(job, analysis, folder.staging, last)
        manifest = _manifest(analysis, origin)
        if job.formats:
            try:
                manifest.engine = _write_documents(
                    job, analysis, list(job.periods or manifest.periods), folder, progress
                )
            except CalreportError as error:
                place = job.output / _keep_tables(folder, origin, manifest, last)
                raise type(error)(f"{error}\nThe tables and the calibration are kept in {place}.") from error
        _publish(folder, origin, manifest, last)
        return _result(job, site, manifest, skipped=False)


def _reports_wanted(job: Job, manifest: Manifest) -> list[str]:
    stems = [manifest.periods[name].stem for name in job.periods or manifest.periods]
    return [f"{stem}.{suffix}" for stem in stems for suffix in job.formats]


def _is_current(job: Job, origin: _Origin, last: Manifest, folder: Path) -> bool:
    if last.fingerprint != origin.numbers or not set(job.periods) <= set(last.periods):
        return False
    intact = last.intact(folder)
    needed = [name for name, file in last.files.items() if file.made_from in (origin.numbers, origin.documents)]
    reports = _reports_wanted(job, last)
    return all(name in intact for name in reports + [n for n in needed if not is_report(n)]) and all(
        intact[name].made_from == origin.documents for name in reports
    )


def _write_numbers(job: Job, analysis: "Analysis", staging: Path, last: Manifest) -> None:
    if job.calibration:
        shutil.copyfile(job.calibration, staging / CALIBRATION)
    else:
        (staging / CALIBRATION).write_bytes(analysis.calibration.to_json())
    # An audit in the folder that the calibration was fitted in must not blank the tables of that fit.
    fitted_here = (
        job.calibration and CALIBRATION in last.files and last.files[CALIBRATION].sha256 == digest(job.calibration)
    )
    (staging / "tables").mkdir()
    for name, table in analysis.tables.items():
        if not (fitted_here and f"tables/{name}.csv" in FITTING_TABLES):
            (staging / "tables" / f"{name}.csv").write_bytes(csv_bytes(table))


def _write_documents(
    job: Job, analysis: "Analysis", periods: list[str], folder: OutputFolder, progress: Progress
) -> str:
    options = {"periods": periods, "formats": job.formats, "engine": job.engine, "jobs": job.jobs}
    return report.write_reports(analysis, folder.staging, progress=progress, **options).engine


def _manifest(analysis: "Analysis", origin: _Origin) -> Manifest:
    site, findings, inputs = analysis.site, analysis.tables["findings"], analysis.tables["inputs"]
    periods = {}
    for period in (period for period in analysis.periods.values() if period.reported):
        own = findings[findings["period"] == period.name]
        periods[period.name] = PeriodSummary(
            stem=period.stem,
            last_day=period.last_day.date().isoformat(),
            passed=int((own["status"] == "pass").sum()),
            inconclusive=int((own["status"] == "inconclusive").sum()),
            failures=[
                Failure(check=row.check, subject=row.operation or site.label(row.variable), detail=row.detail)
                for row in own[own["status"] == "fail"].itertuples()
            ],
        )
    flagged = inputs[inputs["action"] == "flagged"].fillna("")
    return Manifest(
        fingerprint=origin.numbers,
        inputs=origin.inputs,
        settings=site.model_dump(mode="json"),
        seed=site.bootstrap.seed,
        versions=versions(),
        warnings=[": ".join(filter(None, [row.file, row.variable, row.reason])) for row in flagged.itertuples()],
        periods=periods,
    )


def _publish(folder: OutputFolder, origin: _Origin, manifest: Manifest, last: Manifest) -> None:
    """A file of ours that the user has edited is theirs now: it is renamed if it is in the way, and never deleted."""
    new, intact = origin.written(folder.staging), last.intact(folder.path)
    kept = staying(intact, new, (origin.numbers, origin.documents))
    manifest.files = dict(sorted((kept | new).items()))
    manifest.engine = manifest.engine or (last.engine if any(map(is_report, kept)) else None)
    manifest.write(folder.staging)
    ours = {*intact, MANIFEST} if last.files else set()
    folder.publish(ours=ours, remove=intact.keys() - manifest.files.keys())
    if last.fingerprint != origin.numbers and (older := [name for name in kept if is_report(name)]):
        log.warning("Kept in %s from an earlier run on other inputs: %s.", folder.path, ", ".join(older))


def _keep_tables(folder: OutputFolder, origin: _Origin, manifest: Manifest, last: Manifest) -> str:
    """Publish the numbers of a run whose documents failed: apart, if they would mix with the last good reports."""
    for path in folder.staging.iterdir():
        if is_report(path.name):
            path.unlink()
    if not any(map(is_report, last.files)):
        _publish(folder, origin, manifest, last)
        return ""
    apart = folder.staging.rename(folder.work / FAILED_RUN)
    folder.staging.mkdir()
    apart.rename(folder.staging / FAILED_RUN)
    new = {name: file.model_copy(update={"made_from": ""}) for name, file in origin.written(folder.staging).items()}
    last.model_copy(update={"files": last.files | new}).write(folder.staging)
    folder.publish(ours=last.ours, remove=())
    return FAILED_RUN


def _result(job: Job, site: Site, manifest: Manifest, *, skipped: bool) -> SiteResult:
    return SiteResult(
        site_file=job.site_file,
        output=job.output,
        name=site.site.name,
        reports=tuple(job.output / name for name in _reports_wanted(job, manifest)),
        skipped=skipped,
        warnings=tuple(manifest.warnings),
        _periods={name: manifest.periods[name] for name in job.periods or manifest.periods},
    )
