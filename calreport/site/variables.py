"""The quantities that are forecast and measured."""

from calreport.site.section import Section


class Variable(Section):
    """A forecast quantity."""

    label: str | None = None
    """The name shown in the report; the key when left out."""
    unit: str = ""
    """The unit of every result."""
    minimum: float | None = None
    """The lowest possible value. Bands stop there."""
    covariate_only: bool = False
    """Forecast but not measured: it may help to calibrate the others."""
