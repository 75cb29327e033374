import pytest

from calreport.report.engines import render_document
from calreport.report.project import start_project, write_text
from calreport.report.templating import fill
from calreport.site import Site

BARE_SITE = {
    "site": {"name": "Bare"},
    "variables": {"hs": {}},
    "measurements": "measurements.csv",
    "forecasts": "forecasts.csv",
}


@pytest.fixture(scope="session")
def typeset(tmp_path_factory):
    """Fill one template and render it in our layouts, with no analysis behind it."""
    folder = tmp_path_factory.mktemp("typeset å b")
    start_project(folder / "quarto", Site.model_validate(BARE_SITE), None)

    def render(template, kind, engine="builtin", **context):
        write_text(folder / "page.qmd", '{% import "macros.qmd" as show %}\n' + template)
        write_text(folder / "quarto" / "page.qmd", fill("page.qmd", context, {"page.qmd": folder / "page.qmd"}))
        return render_document(engine, folder / "quarto" / "page.qmd", folder / f"page.{kind}")

    return render
