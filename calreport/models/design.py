"""The training data of one variable at one horizon, as the models see it."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np

from calreport.models.specs import ModelSpec, scale_terms
from calreport.models.terms import covariate_grids, own_covariates
from calreport.models.variation import varies
from calreport.pairing.sample import Sample

MIN_PAIRS = 30


class Obstacle(StrEnum):
    """Why nothing can be fitted at a horizon."""

    TOO_FEW_PAIRS = f"there are fewer than {MIN_PAIRS} training pairs"
    CONSTANT_MEASUREMENT = "the measurement never changes"
    NO_FORECAST = "its own forecast is absent or never changes"


@dataclass(frozen=True)
class Design:
    horizon: float
    rows: np.ndarray
    """Which of the sample's runs are used."""
    y: np.ndarray
    covariates: dict[str, np.ndarray]
    """Those present, as delivered."""
    own: frozenset[str]
    """The covariates that forecast the response itself."""
    scale_values: dict[str, np.ndarray]
    """The scale terms that are present."""

    @classmethod
    def each_of(cls, sample: Sample) -> list[Self]:
        """Return a design for each horizon at which the variable is forecast."""
        covariates = covariate_grids(sample, sample.variable)
        scales = {name: term.values(sample, sample.variable) for name, term in scale_terms().items()}
        own = frozenset(own_covariates(sample, sample.variable))
        designs = []
        for column in np.flatnonzero(sample.offered):
            rows = np.flatnonzero(~np.isnan(sample.measured[:, column]))
            designs.append(
                cls(
                    horizon=float(sample.horizons[column]),
                    rows=rows,
                    y=sample.measured[rows, column],
                    covariates=_present(covariates, rows, column),
                    own=own,
                    scale_values=_present(scales, rows, column),
                )
            )
        return designs

    @property
    def obstacle(self) -> Obstacle | None:
        if len(self.y) < MIN_PAIRS:
            return Obstacle.TOO_FEW_PAIRS
        if not varies(self.y):
            return Obstacle.CONSTANT_MEASUREMENT
        if not any(varies(values) for term, values in self.covariates.items() if term in self.own):
            return Obstacle.NO_FORECAST
        return None

    @property
    def rounding_sd(self) -> float:
        """The least sd that LR is given, so that a perfect forecast keeps a finite likelihood."""
        return 1e-13 * float(np.abs(self.y).max())

    def suits(self, spec: ModelSpec) -> bool:
        """Return whether the model's scale terms are all here."""
        return all(term.name in self.scale_values for term in spec.scale_terms[1:])

    def identified_scale_terms(self, spec: ModelSpec) -> list[str]:
        """Return the model's constant, and those of its other scale terms that can be told from it."""
        constant, *others = (term.name for term in spec.scale_terms)
        return [constant, *(name for name in others if varies(self.scale_values[name]))]

    def scale_matrix(self, spec: ModelSpec) -> np.ndarray:
        """Return a column for each identified scale term."""
        _, *others = self.identified_scale_terms(spec)
        return np.column_stack([np.ones(len(self.y)), *(self.scale_values[name] for name in others)])

    def standardisation(self, term: str) -> tuple[float, float]:
        """Return the centre and scale: another variable's covariate is centred and given the response's sd."""
        return self._standardisations.get(term, (0.0, 1.0))

    @cached_property
    def _standardisations(self) -> dict[str, tuple[float, float]]:
        others = {term: values for term, values in self.covariates.items() if term not in self.own and varies(values)}
        y_sd = self.y.std()
        return {term: (float(values.mean()), float(y_sd / values.std())) for term, values in others.items()}

    def matrix(self, terms: tuple[str, ...]) -> np.ndarray:
        """Return a constant and the standardised covariates."""
        columns = [np.ones(len(self.y))]
        for term in terms:
            centre, scale = self.standardisation(term)
            columns.append((self.covariates[term] - centre) * scale)
        return np.array(columns).T  # each column is then one stretch of memory, and quick to sum


def fittable_designs(sample: Sample) -> list[Design]:
    return [design for design in Design.each_of(sample) if design.obstacle is None]


def _present(grids: dict[str, np.ndarray], rows: np.ndarray, column: np.integer) -> dict[str, np.ndarray]:
    columns = {name: grid[rows, column] for name, grid in grids.items()}
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}
