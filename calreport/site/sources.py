"""How the user's files are laid out."""

from calreport.site.section import Section


class MeasurementSource(Section):
    """Files of measurements."""

    path: tuple[str, ...]


class ForecastSource(Section):
    """Files of forecasts."""

    path: tuple[str, ...]
