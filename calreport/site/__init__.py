"""site.yml as validated, frozen objects."""

from calreport.site.settings import Site

__all__ = ["Site"]
