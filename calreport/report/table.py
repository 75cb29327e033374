"""A table of a report, as a Markdown pipe table whose columns are as wide as their contents need."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from calreport.report.escaping import Markdown, escape

_PAGE = 100
"""The digits that fit across the page, at the size that tables are set in."""
_PADDING = 2
_LONGEST_WORD = 26
_MARKUP = re.compile(r"\]\{[^}]*\}|`#\[\];`\{=typst\}|[\\*\[]")


@dataclass(frozen=True)
class Table:
    """Cells of text under a header. `align` has an "l" or an "r" for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def markdown(self) -> Markdown:
        """The table. Pandoc reads the widths of the columns from the lengths of the rules under the header."""
        dashes = ["-" * round(2 * width) for width in self._widths()]
        rules = [f"{rule}:" if side == "r" else f":{rule}" for rule, side in zip(dashes, self.align, strict=True)]
        header, *rows = (" | ".join(escape(_breakable(cell)) for cell in row) for row in (self.header, *self.rows))
        return Markdown("\n".join(f"| {line} |" for line in (header, " | ".join(rules), *rows)))

    def _widths(self) -> list[float]:
        """Give each column the room that it cannot wrap in, then share the rest among those that want more."""
        columns = list(zip(self.header, *self.rows, strict=True))
        least = [_least(column, side) + _PADDING for column, side in zip(columns, self.align, strict=True)]
        body = [
            max([low, *(len(_shown(c)) + _PADDING for c in col[1:])]) for col, low in zip(columns, least, strict=True)
        ]
        whole = [max(need, len(_shown(column[0])) + _PADDING) for column, need in zip(columns, body, strict=True)]
        for low, high in ((least, body), (body, whole)):
            if sum(high) > _PAGE:
                wanted = [(b - a) ** 0.7 for a, b in zip(low, high, strict=True)]
                spare = max(_PAGE - sum(low), 0) / (sum(wanted) or 1)
                return [width + spare * want for width, want in zip(low, wanted, strict=True)]
        return [width + (_PAGE - sum(whole)) / len(whole) for width in whole]


def strong(text: str) -> Markdown:
    """Return a cell or a phrase in bold."""
    return Markdown(f"**{escape(_breakable(text.strip()))}**" if text.strip() else "")


def _least(column: Sequence[str], side: str) -> float:
    """Return the longest run that must stay on one line: a word of text, or a whole cell of numbers."""
    header, *cells = (_shown(_breakable(cell)).replace("\u200b", " ") for cell in column)
    runs = header.split(" ") + (cells if side == "r" else [word for cell in cells for word in cell.split(" ")])
    return max(len(run) for run in runs) * 1.05


def _shown(cell: str) -> str:
    return _MARKUP.sub("", cell) if isinstance(cell, Markdown) else cell


def _breakable(cell: str) -> str:
    """Let a very long word, such as a file name, wrap, where it would run into the next column."""
    if isinstance(cell, Markdown):
        return cell
    return re.sub(rf"\S{{{_LONGEST_WORD},}}", lambda word: "\u200b".join(re.findall(".{1,8}", word[0])), cell)
