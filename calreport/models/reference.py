"""What the audit and operations keep from the training span, so that neither needs its data again."""

from calreport.models.stored import Array, Stored


class Schedule(Stored):
    """What the provider delivered as a rule."""

    every: float
    """The hours between runs."""
    phase: float
    """The hours from midnight to the first run."""
    horizons: Array
    expected: dict[str, dict[str, Array]]
    """By variable and component: 1 for each run of the day (row) and horizon (column) that was usual."""
    members: dict[str, int]


class DailyMeans(Stored):
    """One component over one range of horizons, averaged by the day of the valid time."""

    source: str
    horizons: tuple[float, float]
    error_mean: float
    error_sd: float
    days: Array
    """Since 1970-01-01."""
    forecast: Array
    measured: Array
    error_size: Array
    """The mean of |error − error_mean|."""


class ErrorPaths(Stored):
    """Standardised errors of training runs (rows) at each hour ahead (columns). All variables share the runs."""

    hours: Array
    errors: Array


class SingleForecast(Stored):
    """By horizon: measured = a + b·x + (d + e·x)·r for the raw forecast x alone, with r as it fell in training."""

    source: str
    horizons: Array
    coefficients: Array
    """a, b, d, e, then the least and greatest x."""
    levels: Array
    quantiles: Array
    """Of r, at those levels."""


class VariableReference(Stored):
    climatology: Array
    """Coefficients of a constant and the yearly and daily harmonics."""
    daily: list[DailyMeans]
    paths: ErrorPaths
    single: SingleForecast


class Reference(Stored):
    schedule: Schedule
    variables: dict[str, VariableReference]
