"""A seeded simulator of the sea, its sensors and a forecast provider.

The weather is three correlated standard Gaussian series, which fixed curves turn into wave height, wind speed and
wave period. A forecast knows a share of that weather. The share falls with the horizon and varies from day to day,
and the ensemble's spread follows it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

VARIABLES = ("hs", "wind", "tm")
PAPER_HORIZONS = (*range(0, 73, 3), *range(78, 169, 6))
MIXING = np.linalg.cholesky([[1, 0.75, 0.55], [0.75, 1, 0.2], [0.55, 0.2, 1]])
UNKNOWN_AT_ISSUE = np.array([0.035, 0.07, 0.08])[:, None, None]
"""The share of each variable's variance that a forecast misses at horizon 0."""
SENSOR_NOISE = np.array([0.05, 0.07, 0.02])[:, None]
ENSEMBLE_BIAS = np.array([0.05, 0.05, 1.1])[:, None, None]
DETERMINISTIC_BIAS = np.array([0.05, 0.25, -0.1])[:, None, None]


@dataclass(frozen=True)
class Plan:
    first_issue: str
    last_issue: str
    every: int = 6
    horizons: tuple[int, ...] = PAPER_HORIZONS
    members: int = 50
    storms: tuple[str, float] | None = None
    """From that day the weather is rougher by so many standard deviations, and the forecasts miss as much of it as
    of any other weather."""


def _persistent(noise: np.ndarray, correlation: float) -> np.ndarray:
    """Filter standard noise to a stationary AR(1) series along its second axis."""
    noise[:, 1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], noise, axis=1)


def _along_horizons(noise: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    for column, correlation in enumerate(np.exp(-np.diff(horizons) / 24), start=1):
        noise[..., column] = correlation * noise[..., column - 1] + np.sqrt(1 - correlation**2) * noise[..., column]
    return noise


def _physical(weather: np.ndarray, winter: np.ndarray) -> np.ndarray:
    hs, wind, tm = weather
    return np.array(
        [
            np.exp(0.55 + 0.3 * winter + 0.42 * hs),
            (2.85 + 0.22 * winter + 0.55 * wind) ** 2,
            np.exp(1.72 + 0.06 * winter + 0.15 * tm),
        ]
    )


def simulate(plan: Plan, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return half-hourly measurements and the forecasts, in the plain layout."""
    rng = np.random.default_rng(seed)
    horizons = np.array(plan.horizons)
    issues = pd.date_range(plan.first_issue, plan.last_issue, freq=f"{plan.every}h", unit="ns")
    times = pd.date_range(issues[0], issues[-1] + pd.Timedelta(hours=horizons[-1]), freq="30min", unit="ns")
    valid = 2 * (plan.every * np.arange(len(issues))[:, None] + horizons)
    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365.25)

    def series(hours: float) -> np.ndarray:
        smooth = _persistent(_persistent(rng.standard_normal((3, len(times))), np.exp(-0.5 / hours)), np.exp(-0.5 / 4))
        first, second = np.exp(-0.5 / hours), np.exp(-0.5 / 4)
        return MIXING @ smooth / np.sqrt((1 + first * second) / (1 - first * second))

    def by_run(correlation: float) -> np.ndarray:
        noise = _persistent(rng.standard_normal((3, *valid.shape)), correlation)
        return np.tensordot(MIXING, _along_horizons(noise, horizons), 1)

    def mistakes() -> np.ndarray:
        """Successive runs misjudge the same weather alike, and each adds an error of its own."""
        return np.sqrt(0.5) * (series(14)[:, valid] + by_run(np.exp(-plan.every / 10)))

    weather = series(40)
    if plan.storms:
        weather += plan.storms[1] * (times >= plan.storms[0])
    truth = weather[:, valid]
    difficulty = np.exp(0.7 * series(30)[0, valid] - 0.25)
    unknown = 1 - np.exp(-difficulty * (UNKNOWN_AT_ISSUE + 0.9 * (horizons / 168) ** 1.6))
    shared = mistakes()
    centre = (1 - unknown) * truth + np.sqrt(unknown * (1 - unknown)) * shared
    sharper = unknown * np.interp(horizons, [0, 72, 168], [0.75, 1.1, 1.1]).clip(max=1 / unknown)
    deterministic = np.sqrt(1 - sharper) * truth + np.sqrt(sharper) * (0.5 * shared + np.sqrt(0.75) * mistakes())

    def member(spread: float) -> np.ndarray:
        return _physical(centre + spread * np.sqrt(unknown) * by_run(0), winter[valid]) + ENSEMBLE_BIAS

    columns = {"deterministic": _physical(deterministic, winter[valid]) + DETERMINISTIC_BIAS, "control": member(0.5)}
    columns |= {f"member_{number:02d}": member(0.85) for number in range(1, plan.members + 1)}
    index = pd.MultiIndex.from_product([issues, horizons, VARIABLES], names=["issue_time", "horizon", "variable"])
    forecasts = pd.DataFrame({name: np.moveaxis(grid, 0, -1).ravel() for name, grid in columns.items()}, index)
    measured = _physical(weather, winter) * np.exp(SENSOR_NOISE * rng.standard_normal(weather.shape))
    return pd.DataFrame({"time": times, **dict(zip(VARIABLES, measured, strict=True))}), forecasts.reset_index()
