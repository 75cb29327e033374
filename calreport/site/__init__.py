"""site.yml as validated, frozen objects."""

from calreport.site.loading import load_site
from calreport.site.settings import Site

__all__ = ["Site", "load_site"]
