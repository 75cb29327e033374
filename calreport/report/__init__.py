"""The reports: figures, tables and sentences from an analysis, a Quarto project, and the engines that render it."""

from typing import TYPE_CHECKING, Any

from calreport.report.customisation import user_files
from calreport.report.engines import resolve_engine

if TYPE_CHECKING:
    from calreport.report.writing import Written, write_reports

__all__ = ["Written", "resolve_engine", "user_files", "write_reports"]


def __getattr__(name: str) -> Any:
    """Import matplotlib only when a report is to be written."""
    if name in __all__:
        from calreport.report import writing

        return getattr(writing, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
