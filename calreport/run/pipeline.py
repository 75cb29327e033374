"""The stages in order, for one site."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from calreport.errors import InputError
from calreport.inputs import SiteFiles, find_site_files, read_inputs
from calreport.inputs.memory import return_freed_memory
from calreport.models.calibration import Calibration
from calreport.models.fitting import Fitting
from calreport.models.tables import choice_table
from calreport.operations.gate import with_doubts_marked
from calreport.pairing.periods import TRAINING, Period, periods_of
from calreport.report.analysis import Analysis
from calreport.run import agreement
from calreport.run.blas import one_blas_thread
from calreport.run.checks import start_checks
from calreport.run.frozen import calibration_warnings, check_calibration, read_calibration
from calreport.run.model_name import check_model_name
from calreport.run.output.manifest import digests_of
from calreport.run.parallel import Crew, crew_of
from calreport.run.process_settings import keep_large_arrays_off_the_heap
from calreport.run.progress import Progress, silent
from calreport.run.provider_checks import compare_providers
from calreport.run.rival_data import RivalData, read_rivals
from calreport.run.rival_files import RivalFiles, all_paths, find_rival_files
from calreport.run.schemas import table_of
from calreport.run.schemas.providers import PROVIDER_TABLES
from calreport.run.site_data import Entry, SiteData, log_entry
from calreport.run.training import SELECTING, Training, training_samples
from calreport.site import Site

PARALLEL_FROM = 60_000
"""With fewer pairs than this, starting worker processes takes longer than it saves."""
BULKY_FROM = 1_200_000
"""With more pairs than this, workers get only the tasks of single horizons. A whole sample's copies would double the
memory."""


def analyse(
    site: Site,
    *,
    files: SiteFiles | None = None,
    rival_files: RivalFiles | None = None,
    calibration_file: Path | None = None,
    wanted: Sequence[str] = (),
    digests: Mapping[str, str] | None = None,
    jobs: int = 1,
    progress: Progress = silent,
) -> Analysis:
    """Read, pair, fit (unless a calibration is given) and verify. All periods are scored; `wanted` names those
    that must exist and have data, and is all the reported ones when empty."""
    check_model_name(site)
    frozen = _frozen_calibration(site, calibration_file) if calibration_file else None
    training = frozen.training if frozen else site.training
    if training is None:
        raise InputError(
            f"{site.locate()}: there is no training span. Add one, such as "
            "training: {start: 2023-01-01, end: 2023-12-31}, or name a frozen calibration."
        )
    files = files or find_site_files(site)
    rival_files = rival_files or find_rival_files(site)
    with one_blas_thread():
        data, rivals = _read(site, files, rival_files, jobs, progress)
        site = data.site
        if _is_bulky(data):
            keep_large_arrays_off_the_heap()
        periods = periods_of(site, training, data.extent)
        _check_wanted(site, periods, wanted)
        with crew_of(jobs if _pair_count(data) >= PARALLEL_FROM else 1, progress) as crew:
            if frozen:
                agreement.check_periods(site, data.pairs, periods, wanted or list(periods))
                checked = _audit_against(frozen, data, periods, crew)
            else:
                checked = _train_and_audit(data, periods, wanted, crew)
        data, calibration = checked.data, checked.calibration
        tables = checked.tables | {
            "inputs": table_of("inputs", [data.log, pd.DataFrame(checked.doubts), *(rival.log for rival in rivals)]),
            "choice": table_of("choice", [choice_table(calibration.variables)]),
        }
        tables = {name: table for name, table in tables.items() if name not in PROVIDER_TABLES}
        if rivals:
            reference = calibration.reference
            tables |= compare_providers(data, rivals, periods, reference.schedule, reference.sensor_hours)
    digests = digests or digests_of(all_paths(files, rival_files), site.path.parent)
    return Analysis(site, calibration, bool(frozen), periods, tables, digests)


class _Checked(NamedTuple):
    data: SiteData
    """With the gate's doubts marked."""
    calibration: Calibration
    tables: dict[str, pd.DataFrame]
    doubts: list[Entry]
    """About the calibration, for the log of the inputs."""


def _audit_against(frozen: Calibration, data: SiteData, periods: Mapping[str, Period], crew: Crew) -> _Checked:
    data = replace(data, pairs=with_doubts_marked(data.pairs, frozen.reference.envelopes))
    finish_checks = start_checks(data, periods, frozen, {}, crew, is_bulky=_is_bulky(data))
    _make_room(data, crew)
    doubts = [log_entry("forecasts", "flagged", text, 1) for text in calibration_warnings(data.site, frozen)]
    return _Checked(data, frozen, finish_checks({}), doubts)


def _train_and_audit(data: SiteData, periods: Mapping[str, Period], wanted: Sequence[str], crew: Crew) -> _Checked:
    """The checks are queued before the bootstrap is finished, so that no worker waits for its tables."""
    fitting = _start_fitting(data, periods, wanted, crew)
    training = Training.of(data, periods[TRAINING], fitting, crew, is_bulky=_is_bulky(data))
    data, calibration, doubts = training.data, training.calibration, training.doubts
    finish_checks = start_checks(data, periods, calibration, training.samples, crew, is_bulky=_is_bulky(data))
    about_fitting = training.tables()
    del fitting, training
    _make_room(data, crew)
    return _Checked(data, calibration, finish_checks(about_fitting), doubts)


def _start_fitting(data: SiteData, periods: Mapping[str, Period], wanted: Sequence[str], crew: Crew) -> Fitting:
    samples = training_samples(data, periods[TRAINING])
    designs = agreement.check_training(data.site, data.pairs, samples)
    agreement.check_periods(data.site, data.pairs, periods, wanted or list(periods))
    return Fitting.started(samples, designs, data.site.model, partial(crew.start, stage=SELECTING))


def _make_room(data: SiteData, crew: Crew) -> None:
    """A bulky site is checked in this process alone."""
    if _is_bulky(data):
        crew.release_workers()
        return_freed_memory()


def _is_bulky(data: SiteData) -> bool:
    return _pair_count(data) >= BULKY_FROM


def _pair_count(data: SiteData) -> int:
    return sum(grid.size for grid in data.pairs.measured.values())


def _read(
    site: Site, files: SiteFiles, rival_files: RivalFiles, jobs: int, progress: Progress
) -> tuple[SiteData, list[RivalData]]:
    """Return the pairs and the log, and let the far larger tidy tables go."""
    progress("Reading", 0, 1)
    with _arrow_threads(jobs):
        inputs = read_inputs(site, files)
        data = SiteData.of(site, inputs)
        rivals = read_rivals(data.site, inputs, rival_files)
    del inputs
    return_freed_memory()
    progress("Reading", 1, 1)
    return data, rivals


@contextmanager
def _arrow_threads(count: int) -> Iterator[None]:
    """pyarrow would go by OMP_NUM_THREADS, which the command sets to 1 for BLAS's sake, or else use every core."""
    before = pa.cpu_count()
    pa.set_cpu_count(count)
    try:
        yield
    finally:
        pa.set_cpu_count(before)


def _frozen_calibration(site: Site, path: Path) -> Calibration:
    calibration = read_calibration(path)
    check_calibration(site, calibration, str(path))
    if not site.periods:
        raise InputError(
            f"{site.locate()}: there is no period to audit against {path}. "
            "Add one under periods, or a rule such as periods: {every: month}."
        )
    return calibration


def _check_wanted(site: Site, periods: Mapping[str, Period], wanted: Sequence[str]) -> None:
    reported = [name for name, period in periods.items() if period.reported]
    for name in wanted:
        if name not in reported:
            raise InputError(
                f'{site.locate("periods")}: there is no period "{name}". Choose from {", ".join(reported)}.'
            )
