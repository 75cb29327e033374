"""The user's own files that go into a report: a logo, a commentary, and templates that override ours."""

from pathlib import Path

from calreport import bundled
from calreport.errors import InputError
from calreport.site import Site
from calreport.site.encoding import detect_encoding
from calreport.site.suggestions import did_you_mean

IMAGE_SIGNATURES = {".png": b"\x89PNG", ".jpg": b"\xff\xd8", ".jpeg": b"\xff\xd8", ".svg": b"<svg"}
_TEMPLATE_SUFFIXES = (".qmd", ".css", ".typ", ".html", ".lua", ".yml")


def user_files(site: Site) -> tuple[Path, ...]:
    """Return the logo, the commentary with its images and the override templates, or say what is wrong with them."""
    from calreport.report.commentary import read_commentary
    from calreport.report.templating import check_syntax

    commentary, templates = read_commentary(site), overrides(site)
    check_syntax(templates.values())
    files = (
        logo(site),
        commentary and commentary.path,
        *(commentary.images if commentary else ()),
        *templates.values(),
    )
    return tuple(file for file in files if file)


def built_in_templates() -> dict[str, Path]:
    """Return the files that a report is made from, by name."""
    return {file.name: file for file in (bundled.QUARTO_PROJECT, *bundled.TEMPLATES.iterdir()) if _is_template(file)}


def logo(site: Site) -> Path | None:
    """Return the logo's file, if there is one."""
    path = named_file(site, "logo")
    if path:
        check_image(path, f"{site.locate('report', 'logo')}: report.logo")
    return path


def overrides(site: Site) -> dict[str, Path]:
    """Return the user's templates by name. A name that nothing would read is refused, as a likely misspelling."""
    if site.report.templates is None:
        return {}
    folder, where = site.path.parent / site.report.templates, site.locate("report", "templates")
    if not folder.is_dir():
        raise InputError(f"{where}: report.templates names {folder}, which is not a folder. Correct the path.")
    files = {file.name: file for file in sorted(folder.iterdir()) if _is_template(file)}
    ours = built_in_templates()
    texts = " ".join(read_text(file) for file in files.values())
    for name, file in files.items():
        if name not in ours and name not in texts:
            raise InputError(
                f"{where}: {file} overrides no template, and none of your templates includes it."
                f"{did_you_mean(name, sorted(ours))}"
            )
    return files


def named_file(site: Site, setting: str) -> Path | None:
    """Return the file that a setting of the report section names."""
    name = getattr(site.report, setting)
    if name is None:
        return None
    path = site.path.parent / name
    if not path.is_file():
        raise InputError(
            f"{site.locate('report', setting)}: report.{setting} names {path}, but there is no such file. "
            f"Paths are relative to {site.path.name}."
        )
    return path


def check_image(path: Path, named_by: str) -> None:
    """Refuse an image that one of the two formats could not show."""
    signature = IMAGE_SIGNATURES.get(path.suffix.lower())
    if signature is None or signature not in path.read_bytes()[: 4096 if signature == b"<svg" else 8]:
        raise InputError(f"{named_by} names {path}, which is not a PNG, JPEG or SVG. Save it as one of these.")


def read_text(path: Path) -> str:
    """Return a text file, in whichever encoding an editor saved it."""
    content = path.read_bytes()
    return content.decode(detect_encoding(content), errors="replace").replace("\r\n", "\n")


def _is_template(file: Path) -> bool:
    return file.is_file() and file.suffix.lower() in _TEMPLATE_SUFFIXES and not file.name.startswith(".")
