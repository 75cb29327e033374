import pytest
from PIL import Image

from calreport.errors import InputError
from calreport.report import user_files
from calreport.report.commentary import read_commentary
from calreport.report.templating import fill
from calreport.site import load_site
from tests.report.documents import ENGINES, HOSTILE, html_text, pdf_pages, squeezed

SITE = """site: {name: Bare}
variables: {hs: {unit: m}}
measurements: measurements.csv
forecasts: forecasts.csv
training: {start: 2020-01-01, end: 2020-12-31}
report:
"""


def site_with(folder, setting, files=()):
    for name, text in dict(files).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "site.yml").write_text(f"{SITE}  {setting}\n", encoding="utf-8")
    return load_site(folder / "site.yml")


@pytest.mark.parametrize(
    ("setting", "files", "message"),
    [
        ("logo: logo.png", {}, r"line 7: report.logo names .*logo.png, but there is no such file"),
        ("logo: logo.png", {"logo.png": "words"}, r"line 7: .* not a PNG, JPEG or SVG"),
        ("commentary: notes.md", {}, r"line 7: report.commentary names .*notes.md"),
        ("commentary: a.md", {"a.md": "![x](https://example.org/x.png)"}, r"a.md: the image .* is not a file"),
        ("templates: mine", {}, r"line 7: report.templates names .*mine, which is not a folder"),
        ("templates: mine", {"mine/reprot.css": ""}, r'overrides no template.*Did you mean "report.css"\?'),
        ("templates: mine", {"mine/macros.qmd": "\n{% if %}"}, r"macros.qmd, line 2: "),
    ],
)
def test_a_file_that_cannot_be_used_is_named_with_its_place(tmp_path, setting, files, message):
    with pytest.raises(InputError, match=message):
        user_files(site_with(tmp_path, setting, files))


def test_the_images_of_a_commentary_count_among_the_users_files(tmp_path):
    Image.new("RGB", (4, 4)).save(tmp_path / "my buoy.png")
    site = site_with(tmp_path, "commentary: a.md", {"a.md": "![The buoy](<my buoy.png>)"})
    assert [file.name for file in user_files(site)] == ["a.md", "my buoy.png"]


@pytest.mark.parametrize("template", ["{{ nonesuch }}", "{{ ''.__class__.__mro__ }}", "{% include '../site.yml' %}"])
def test_a_template_that_fails_or_reaches_outside_the_sandbox_is_named_with_its_line(tmp_path, template):
    (tmp_path / "mine.qmd").write_text(f"Fine.\n{template}\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"mine.qmd, line 2: "):
        fill("mine.qmd", {}, {"mine.qmd": tmp_path / "mine.qmd"})


@pytest.mark.parametrize("engine", ENGINES)
def test_a_commentary_keeps_its_markdown_and_nothing_else_in_it_is_acted_on(tmp_path, typeset, engine):
    text = (
        f"# Our view\n\nIt cost $5 and $6; ask a@b.org. {HOSTILE} **Bold** and `{HOSTILE}`. See @sec-ours.\n\n"
        "### Next\n\n1. One\n   - inner\n2. Two\n\n---\n\n| a | b |\n|---|--:|\n| / x | 2 |\n\n"
        "```{python}\nprint(6 * 7)\n```\n"
    )
    commentary = read_commentary(site_with(tmp_path, "commentary: a.md", {"a.md": text}))
    page = "---\ntitle: T\npaper: a4\n---\n\n# {{ c.title }} {#sec-ours}\n\n{{ c.body }}\n"
    html = typeset(page, "html", engine, c=commentary)
    assert "<strong>Bold</strong>" in html.read_text(encoding="utf-8")
    for shown in html_text(html), pdf_pages(typeset(page, "pdf", engine, c=commentary))[0]:
        said = f"1 Our view It cost $5 and $6; ask a@b.org. {HOSTILE} Bold and {HOSTILE}. See Section 1. 1.1 Next"
        assert squeezed(said) in squeezed(shown)
        assert squeezed("a b / x 2 print(6 * 7)") in squeezed(shown)
