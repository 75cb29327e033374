"""Samples in, fitted models out. The bootstrap and the tables come after."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from calreport.models.adaptive.fitting import AdaptiveFit, fit_adaptive
from calreport.models.candidates import Candidates
from calreport.models.choice import choose_model
from calreport.models.cross_validation import block_scores, held_out_crps
from calreport.models.design import Design, fittable_designs
from calreport.models.fitted import FittedVariable, Form, Model
from calreport.models.folds import folds_of
from calreport.models.selection import Search, Selection
from calreport.models.solvers import solver_for
from calreport.models.solvers.solver import Estimate
from calreport.models.specs import ADAPTIVE, ModelSpec, form_models
from calreport.models.terms import INTERCEPT
from calreport.pairing.sample import Sample
from calreport.site.method import ModelSettings

StartTasks = Callable[[Sequence[Callable[[], Any]]], Iterator[Any]]
"""Has each task called, perhaps in other processes, and gives the results in order.

The first results are used while later tasks may still be running.
"""


def in_turn(tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    return (task() for task in tasks)


@dataclass(frozen=True)
class ReportedFit:
    """The form of one model that is reported at one horizon, as statsmodels fits it."""

    spec: ModelSpec
    design: Design
    covariates: tuple[str, ...]
    estimate: Estimate

    @property
    def terms(self) -> list[str]:
        """The name of each parameter."""
        return [INTERCEPT.name, *self.covariates, *self.design.identified_scale_terms(self.spec)]


@dataclass(frozen=True)
class Fit:
    """All that fitting one variable found."""

    fitted: FittedVariable
    selection: Selection
    reported: list[ReportedFit]
    adaptive: AdaptiveFit | None = None


def fit(samples: Mapping[str, Sample], settings: ModelSettings, minima: Mapping[str, float | None]) -> dict[str, Fit]:
    """Fit each variable that has a horizon with enough pairs, and choose its model. `minima` is by variable."""
    designs = {name: fittable_designs(sample) for name, sample in samples.items()}
    return dict(Fitting.started(samples, designs, settings).finish(samples, minima))


@dataclass(frozen=True)
class Fitting:
    """`fit` in two steps. The forms do not depend on the gate's doubts, so they can be searched while it looks."""

    settings: ModelSettings
    searches: Mapping[str, Search]
    designs: Mapping[str, Sequence[Design]]
    candidates: Iterator[dict[str, Candidates]]
    """For each design in turn."""

    @classmethod
    def started(
        cls,
        samples: Mapping[str, Sample],
        fittable: Mapping[str, Sequence[Design]],
        settings: ModelSettings,
        start: StartTasks = in_turn,
    ) -> "Fitting":
        designs = {name: own for name, own in fittable.items() if own}
        searches = {name: Search.of(samples[name], settings) for name in designs}
        tasks = [partial(searches[name].fit, design) for name in designs for design in designs[name]]
        return cls(settings, searches, designs, start(tasks))

    def finish(
        self,
        samples: Mapping[str, Sample],
        minima: Mapping[str, float | None],
        start_adaptive: StartTasks = in_turn,
        start_estimates: StartTasks = in_turn,
    ) -> Iterator[tuple[str, Fit]]:
        """Yield each variable as it is done. `samples` are the same, but must now have the gate's doubts marked."""
        settings = self.settings
        horizons = {name: np.array([design.horizon for design in own]) for name, own in self.designs.items()}
        folds = {name: _folds(samples[name], horizons[name]) for name in self.designs}
        adapted = {name: samples[name].without_members() for name in self.designs if settings.adaptive}
        adaptive_fits = start_adaptive(
            [
                partial(fit_adaptive, sample, horizons[name], folds[name], minima[name], settings.latency)
                for name, sample in adapted.items()
            ]
        )
        for name, own in self.designs.items():
            adaptive = next(adaptive_fits) if name in adapted else None
            selection = Selection(self.searches[name], own, [next(self.candidates) for _ in own])
            every_model = replace(_with_reported_fits(selection, start_estimates), adaptive=adaptive)
            yield name, _with_choice(every_model, samples[name].horizons, folds[name], settings.use)


def _folds(sample: Sample, horizons: np.ndarray) -> np.ndarray:
    return folds_of(sample.valid_times, sample.used & np.isin(sample.horizons, horizons))


def _with_choice(found: Fit, horizons: np.ndarray, folds: np.ndarray, use: str) -> Fit:
    """Score every model on the same held-out blocks, and choose. `horizons` and `folds` are the sample's."""
    crps = {name: np.full(folds.shape, np.nan) for name in found.fitted.models}
    for each in found.reported:
        cells = each.design.rows, np.searchsorted(horizons, each.design.horizon)
        params = each.estimate.params
        crps[each.spec.name][cells] = held_out_crps(each.spec, each.design, each.covariates, params, folds[cells])
    if found.adaptive:
        crps[ADAPTIVE.name] = found.adaptive.held_out_crps
    fitted = found.fitted.model_copy(update={"adaptive": found.adaptive.model if found.adaptive else None})
    scores = block_scores({name: crps[name] for name in fitted.model_names}, folds)
    cv_crps = {name: float(by_block.mean()) for name, by_block in scores.items() if len(by_block)}
    return replace(found, fitted=fitted.model_copy(update={"chosen": choose_model(scores, use), "cv_crps": cv_crps}))


def _with_reported_fits(selection: Selection, start: StartTasks) -> Fit:
    """Save the estimates of statsmodels, so that what is saved is what is reported, to the last bit."""
    selected, designs, specs = selection.fitted(), selection.designs, form_models()
    forms = {name: list(model.forms) for name, model in selected.models.items()}
    places = [(name, *place) for name, model in selected.models.items() for place in _reported_forms(model, designs)]
    tasks = [estimating(specs[name], designs[column], forms[name][index], column) for name, column, index in places]
    reported = []
    for (name, column, index), estimate in zip(places, start(tasks), strict=True):
        found = ReportedFit(specs[name], designs[column], forms[name][index].terms, estimate)
        estimates = dict(zip(found.terms, estimate.params, strict=True))
        forms[name][index] = forms[name][index].with_estimates(column, estimates)
        reported.append(found)
    models = {name: Model(consistent=model.consistent, forms=forms[name]) for name, model in selected.models.items()}
    return Fit(selected.model_copy(update={"models": models}), selection, reported)


def estimating(spec: ModelSpec, design: Design, form: Form, column: int) -> Callable[[], Estimate]:
    """Return the task of fitting the form again, starting from the coefficients that selection found."""
    names = [INTERCEPT.name, *form.terms, *design.identified_scale_terms(spec)]
    start = np.array([form.coefficients[name][column] for name in names])
    x, z = design.matrix(form.terms), design.scale_matrix(spec)
    return partial(solver_for(spec).estimate, design.y, x, z, start, design.rounding_sd)


def _reported_forms(model: Model, designs: Sequence[Design]) -> Iterator[tuple[int, int]]:
    """Yield each horizon's column and the index of its form, where one could be fitted."""
    for column, design in enumerate(designs):
        index = model.choose(column, design.covariates)
        if index is not None:
            yield column, index
