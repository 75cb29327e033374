"""A program: `typeset.py PDF` sets the Typst on standard input, with the working folder as its project.

Typst keeps some 200 MB for each document that it sets, so it runs apart and a fleet's memory does not grow.
"""

import sys
from pathlib import Path

import typst


def main() -> None:
    project = Path.cwd()
    try:
        fonts = typst.Fonts(font_paths=[project / "fonts"])
        pdf = typst.compile(sys.stdin.buffer.read(), root=project, font_paths=fonts)  # type: ignore[type-var]
    except typst.TypstError as error:
        sys.stderr.buffer.write(str(error.diagnostic or error).encode(errors="replace"))
        sys.exit(1)
    try:
        Path(sys.argv[1]).write_bytes(pdf)
    except OSError as error:
        sys.exit(f"Could not write the PDF: {error.strerror}.")


if __name__ == "__main__":
    main()
