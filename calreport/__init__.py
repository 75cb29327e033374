"""Calibrate and audit metocean forecasts against measurements."""

__version__ = "0.1.0"
