"""Training on several cores: screen the runs, fit, bootstrap and tabulate.

This process does what cannot be shared, and the workers always have something to go on with meanwhile.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import pandas as pd

from calreport import __version__
from calreport.inputs.memory import return_freed_memory
from calreport.models.adaptive.fitting import AdaptiveFit
from calreport.models.calibration import Calibration
from calreport.models.coefficient_bands import CoefficientBands, coefficient_bands, resamples_for
from calreport.models.fitting import Fit, Fitting
from calreport.models.tables import fitting_tables
from calreport.operations.bridge import fit_single
from calreport.operations.gate import with_doubts_marked
from calreport.pairing.periods import Period
from calreport.pairing.sample import Sample, sample_of
from calreport.report.notes import Note, training_notes
from calreport.run.parallel import Crew
from calreport.run.reference import reference_of, screen_training, training_doubts
from calreport.run.shared_tasks import Kind
from calreport.run.site_data import Entry, SiteData
from calreport.run.training_decisions import with_training_decisions
from calreport.site.method import BootstrapSettings

SELECTING = "Selecting forms"
ESTIMATES_TOGETHER = 16
BOOTSTRAPS_TOGETHER = 8
"""They share one copy of the resamples, which are slow to send where the blocks are short."""


@dataclass(frozen=True)
class Training:
    """A finished calibration, whose bootstrap may still be under way."""

    data: SiteData
    samples: dict[str, Sample]
    """Both have the gate's doubts marked."""
    calibration: Calibration
    doubts: list[Entry]
    """Rows for the log of the inputs."""
    fits: Mapping[str, Fit]
    bands: Mapping[str, Iterator[CoefficientBands]]

    @classmethod
    def of(cls, data: SiteData, period: Period, fitting: Fitting, crew: Crew, *, is_bulky: bool) -> Self:
        """Go on from a search of the forms that is under way. A bulky site's whole samples are sent to no worker."""
        site = data.site
        screening = screen_training(data.pairs, period)
        data = replace(data, pairs=with_doubts_marked(data.pairs, screening.envelopes))
        samples = training_samples(data, period)
        of_singles = [partial(fit_single, samples[name].without_members()) for name in fitting.designs]
        fitted_singles = crew.start(of_singles, Kind.KEPT if is_bulky else Kind.HEAVY)
        minima = {name: site.variables[name].minimum for name in samples}
        start_adaptive = partial(_fit_here_and_now if is_bulky else _start_long, crew)
        start_estimates = partial(crew.start, kind=Kind.FOR_WORKERS, together=ESTIMATES_TOGETHER)
        fits, bands = {}, {}
        for name, found in fitting.finish(samples, minima, start_adaptive, start_estimates):
            fits[name], bands[name] = found, _start_bootstrap(samples[name], found, site.bootstrap, crew)

        variables = {name: found.fitted for name, found in fits.items()}
        singles = dict(zip(variables, fitted_singles, strict=True))
        reference = reference_of(data.pairs, period, singles, variables, screening)
        calibration = Calibration(
            calreport_version=__version__,
            settings=Calibration.settings_of(site),
            variables=variables,
            reference=reference.model_copy(update={"input_doubts": data.measurement_doubts}),
        )
        calibration = with_training_decisions(calibration, site, data.pairs, period)
        doubts = list(training_doubts(data.pairs, period, screening, calibration.reference))
        return cls(data, samples, calibration, doubts, fits, bands)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Finish the bootstrap, and return the tables about fitting."""
        tables = fitting_tables(self.fits, {name: list(bands) for name, bands in self.bands.items()})
        variables, use = self.calibration.variables, self.data.site.model.use
        notes: list[Note] = []
        for name, sample in self.samples.items():
            notes += training_notes(sample, tables["fits"], variables.get(name), use)
        return tables | {"notes": pd.DataFrame(notes)}


def training_samples(data: SiteData, period: Period) -> dict[str, Sample]:
    return {name: sample_of(data.pairs, name, period) for name in data.site.responses}


def _start_long(crew: Crew, tasks: Sequence[Callable[[], AdaptiveFit]]) -> Iterator[AdaptiveFit]:
    return crew.start(tasks, Kind.LONG, stage=SELECTING)


def _fit_here_and_now(crew: Crew, tasks: Sequence[Callable[[], AdaptiveFit]]) -> Iterator[AdaptiveFit]:
    """The adaptive fits need the most memory, so a bulky site's come before the other fits take up any."""
    fits = []
    for found in crew.start(tasks, Kind.KEPT, stage=SELECTING):
        fits.append(found)
        return_freed_memory()
    return iter(fits)


def _start_bootstrap(sample: Sample, fit: Fit, settings: BootstrapSettings, crew: Crew) -> Iterator[CoefficientBands]:
    resamples = resamples_for(sample, fit.fitted, settings)
    tasks = [partial(coefficient_bands, reported, resamples) for reported in fit.reported]
    return crew.start(tasks, stage="Bootstrapping", together=BOOTSTRAPS_TOGETHER)
