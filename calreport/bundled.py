"""Where the templates, the Quarto project and the example are, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "report_templates"
QUARTO_PROJECT = _ROOT / "_quarto.yml"
EXAMPLE = _ROOT / "data"
