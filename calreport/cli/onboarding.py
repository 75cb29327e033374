"""The commands `check` and `init`."""


def check() -> None:
    """Read and pair a site's files, and say what was found."""


def init() -> None:
    """Draft a site.yml from your files."""
