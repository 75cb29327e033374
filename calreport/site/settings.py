"""site.yml as a whole."""

from pathlib import Path

from pydantic import Field, PrivateAttr

from calreport.site.method import AuditSettings, BootstrapSettings, ModelSettings, Operation, Pairing
from calreport.site.report import ReportSettings
from calreport.site.section import Section
from calreport.site.sources import ForecastSource, MeasurementSource
from calreport.site.spans import Exclusion, PeriodRule, Span
from calreport.site.variables import Variable


class Location(Section):
    """The place and its provider."""

    name: str = Field(min_length=1)
    provider: str | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=360)
    simulated: bool = False
    """Labels the report's first page as simulated."""


class Site(Section):
    """Everything that site.yml says."""

    site: Location
    variables: dict[str, Variable] = Field(min_length=1)
    measurements: tuple[MeasurementSource, ...]
    forecasts: tuple[ForecastSource, ...]
    training: Span | None = None
    """The span that the calibration is fitted on. It may be left out with --calibration."""
    periods: dict[str, Span] | PeriodRule = {}
    """One report each."""
    exclude: tuple[Exclusion, ...] = ()
    pairing: Pairing = Pairing()
    model: ModelSettings = ModelSettings()
    bootstrap: BootstrapSettings = BootstrapSettings()
    audit: AuditSettings = AuditSettings()
    operations: tuple[Operation, ...] = ()
    report: ReportSettings = ReportSettings()

    _path: Path = PrivateAttr(default=Path("site.yml"))
    _lines: dict[tuple[str | int, ...], int] = PrivateAttr(default_factory=dict)

    @property
    def path(self) -> Path:
        """The file that this was read from. Its folder is what other paths are relative to."""
        return self._path

    @property
    def responses(self) -> list[str]:
        """The variables that are measured and calibrated."""
        return [name for name, variable in self.variables.items() if not variable.covariate_only]

    def label(self, variable: str) -> str:
        """Return the name that a reader knows a variable by."""
        return self.variables[variable].label or variable

    def locate(self, *keys: str | int) -> str:
        """Return 'site.yml, line 9' for a key, or for the nearest key above it that is written in the file."""
        lines = (self._lines.get(keys[:depth]) for depth in range(len(keys), 0, -1))
        line = next((line for line in lines if line), None)
        return f"{self._path}, line {line}" if line else str(self._path)
