"""Checks that site.yml agrees with its data before the long work starts."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from calreport.errors import InputError
from calreport.models.design import MIN_PAIRS, Design, fittable_designs
from calreport.operations.windows import window_starts
from calreport.pairing.pairs import Pairs
from calreport.pairing.periods import TRAINING, Period
from calreport.pairing.sample import Sample
from calreport.pairing.times import between
from calreport.site import Site
from calreport.verification.data_tables import run_issued_at


def _extent(pairs: Pairs) -> str:
    def days(times: np.ndarray) -> str:
        return f"from {times.min().astype('M8[D]')} to {times.max().astype('M8[D]')}" if times.size else "nowhere"

    measured = np.concatenate([record.times for record in pairs.records.values()])
    return f"Forecasts are valid {days(pairs.valid_times)}, and measurements run {days(measured)}."


def check_periods(site: Site, pairs: Pairs, periods: Mapping[str, Period], wanted: Collection[str]) -> None:
    """Refuse a named period that lies outside the data. One with only forecasts, or only measurements, is reported."""
    every_time = [pairs.valid_times, *(record.times for record in pairs.records.values())]
    for name in wanted:
        period = periods[name]
        if name == TRAINING or not isinstance(site.periods, dict) or any(period.holds(t).any() for t in every_time):
            continue
        if any(between(times, period.first, period.stop).any() for times in every_time):
            mend = "All that it covers is inside the training span. Move it, or end training earlier."
        else:
            mend = f"{_extent(pairs)} Correct its dates, or remove it."
        raise InputError(f'{site.locate("periods", name)}: the period "{name}" has no data. {mend}')


def check_training(site: Site, pairs: Pairs, samples: Mapping[str, Sample]) -> dict[str, list[Design]]:
    """Return each variable's designs that can be fitted."""
    designs = {name: fittable_designs(sample) for name, sample in samples.items()}
    if not any(designs.values()):
        with_pairs = [design for sample in samples.values() for design in Design.each_of(sample) if len(design.y)]
        fullest = max(with_pairs, key=lambda design: len(design.y), default=None)
        state = f"cannot be fitted: {fullest.obstacle}" if fullest else "has no data"
        raise InputError(
            f"{site.locate('training')}: the training span {state}. {_extent(pairs)} Choose a span in which some "
            f"horizon has {MIN_PAIRS} forecasts with a measurement at their valid time."
        )
    for name, terms in site.model.terms.items():
        if designs.get(name) and not any(set(terms) <= set(design.covariates) for design in designs[name]):
            present = sorted({term for design in designs[name] for term in design.covariates})
            raise InputError(
                f"{site.locate('model', 'terms', name)}: the training data does not have all of {', '.join(terms)}. "
                f"Choose from {', '.join(present)}."
            )
    for index, moment in enumerate(site.report.example_issues):
        if run_issued_at(pairs, moment) is None:
            first, last = np.datetime_as_string(pairs.issue_times[[0, -1]], "m")
            raise InputError(
                f"{site.locate('report', 'example_issues', index)}: no run was issued at {moment}. "
                f"Choose an issue time from {first} to {last}."
            )
    return designs


def operations_out_of_reach(site: Site, pairs: Pairs) -> Iterator[str]:
    """Say which operations last longer than their variables are forecast for."""
    for index, operation in enumerate(site.operations):
        steps = [pairs.horizons[pairs.forecasts[name].offered] for name in operation.limits]
        if all(map(len, steps)) and not len(window_starts(steps, operation.duration)):
            reach = min(own[-1] for own in steps) - max(own[0] for own in steps)
            yield (
                f'{site.locate("operations", index, "duration")}: "{operation.name}" lasts {operation.duration:g} h, '
                f"longer than the {max(reach, 0):g} h that its forecasts span, so it will never get a go"
            )
