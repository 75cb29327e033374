"""Keep from training what the audit and operations will need."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calreport.audit.daily import forecasts_to_watch, training_days
from calreport.audit.dropouts import highest_safe_limit
from calreport.audit.schedule import usual_schedule, usual_sensor_hours
from calreport.models.ceilings import with_ceilings, with_highest
from calreport.models.envelope import filled_runs, learn_envelope, learn_relation, on_a_circle
from calreport.models.fitted import FittedVariable
from calreport.models.reference import Envelope, Reference, SingleForecast, VariableReference
from calreport.operations.dropouts import blind_bearings, lowest_safe_limit
from calreport.operations.error_paths import paths_and_directions
from calreport.operations.gate import levels_of
from calreport.pairing.pairs import Pairs
from calreport.pairing.periods import Period
from calreport.pairing.sample import own_sample, runs_reaching
from calreport.report.wording import counted
from calreport.run.site_data import Entry, log_entry
from calreport.verification.skill import fit_climatology


@dataclass(frozen=True)
class Screening:
    """Training's runs as the gate sees them, for each variable that they have."""

    filled: dict[str, np.ndarray]
    """Marks the runs that were plainly filled in, among those that reach training."""
    envelopes: dict[str, Envelope]
    """What the others looked like."""


def screen_training(pairs: Pairs, training: Period) -> Screening:
    runs = runs_reaching(pairs, training)
    filled = {name: filled_runs(forecast) for name, forecast in runs.forecasts.items() if forecast.leading}
    return Screening(filled, _envelopes(runs, training, filled))


def reference_of(
    pairs: Pairs,
    training: Period,
    singles: Mapping[str, SingleForecast],
    variables: Mapping[str, FittedVariable],
    screening: Screening,
) -> Reference:
    """`singles` were fitted on the same samples as `variables`."""
    runs = runs_reaching(pairs, training)
    sensor_hours = {name: usual_sensor_hours(record, runs, training) for name, record in runs.records.items()}
    paths, directions = paths_and_directions(_without_filled(runs, screening.filled), training, variables, singles)
    for name, direction in directions.items():
        blind = blind_bearings(runs.records[name], training, sensor_hours[name], direction.turn)
        directions[name] = direction.model_copy(update={"blind_bearings": blind})
    kept = {}
    for name, fitted in variables.items():
        sample = own_sample(pairs, name, training)
        kept[name] = VariableReference(
            climatology=fit_climatology(sample),
            daily=training_days(sample, forecasts_to_watch(sample, fitted)),
            paths=paths[name],
            single=singles[name],
            highest_safe_limit=highest_safe_limit(runs.records[name], training, sensor_hours[name]),
            lowest_safe_limit=lowest_safe_limit(runs.records[name], training, sensor_hours[name]),
        )
    return Reference(
        schedule=usual_schedule(runs),
        variables=kept,
        envelopes=screening.envelopes,
        sensor_hours=sensor_hours,
        directions=directions,
    )


def _envelopes(runs: Pairs, training: Period, filled: Mapping[str, np.ndarray]) -> dict[str, Envelope]:
    every = {name: _envelope(runs, training, name, is_filled) for name, is_filled in filled.items()}
    envelopes = {name: envelope for name, envelope in every.items() if not runs.forecasts[name].turn}
    levels = {name: np.where(filled[name], np.nan, level) for name, level in levels_of(runs, envelopes).items()}
    for name, envelope in envelopes.items():
        if relation := learn_relation(name, levels):
            envelopes[name] = envelope.model_copy(update={"relation": with_highest(relation, name, levels)})
    return every | envelopes


def _envelope(runs: Pairs, training: Period, name: str, is_filled: np.ndarray) -> Envelope:
    sound = runs.forecasts[name][~is_filled] if is_filled.any() else runs.forecasts[name]
    offered = sound.offered
    measured = None
    if name in runs.measured:
        measured = np.where(training.holds(runs.valid_times), runs.measured[name], np.nan)[~is_filled][:, offered]
    envelope = learn_envelope(runs.horizons[offered], sound if offered.all() else sound[:, offered], measured)
    return on_a_circle(envelope) if sound.turn else with_ceilings(envelope, sound)


def _without_filled(runs: Pairs, filled: Mapping[str, np.ndarray]) -> Pairs:
    """Blank the filled runs, whose errors say nothing about those of a run that the gate lets through."""
    forecasts = dict(runs.forecasts)
    for name, is_filled in filled.items():
        if is_filled.any():
            blank = np.where(is_filled, np.nan, 0)[:, None]
            forecasts[name] = forecasts[name].with_each_grid(partial(np.add, blank))
    return replace(runs, forecasts=forecasts)


def training_doubts(pairs: Pairs, training: Period, screening: Screening, reference: Reference) -> Iterator[Entry]:
    """Yield entries of the log for what training got wrong, and the fit may have learnt."""
    issue_times = runs_reaching(pairs, training).issue_times
    for name, is_filled in screening.filled.items():
        if is_filled.any():
            first, last = np.datetime_as_string(issue_times[is_filled][[0, -1]], "D")
            reason = (
                f"zeros, a constant or copies of one member seem to fill {counted(is_filled.sum(), 'training run')}, "
                f"from {first} to {last}, and enter the fit. Take them out of the files"
            )
            yield log_entry("forecasts", "flagged", reason, int(is_filled.sum()), name)
    for name, kept in reference.variables.items():
        if kept.highest_safe_limit is not None:
            reason = (
                "in training the sensor tended to drop out at high values, so the calibration is too calm there, and "
                f"gives no go for a limit above {kept.highest_safe_limit:.3g}"
            )
            yield log_entry("measurements", "flagged", reason, 1, name)
