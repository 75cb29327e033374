"""site.yml as lists, mappings and text, with the line of each key.

Every scalar stays the text that was typed, so that a station 007 or a period 1.10 is not changed into a number.
The sections convert those that should be numbers. No tag is ever constructed.
"""

import re
import warnings
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from calreport.errors import InputError
from calreport.site.encoding import MIXED, decode, detect_encoding
from calreport.site.section import plain_key
from calreport.site.suggestions import shorten

MAX_BYTES = 256_000
MAX_VALUES = 50_000
MAX_DEPTH = 20

Keys = tuple[str | int, ...]

_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|timestamp|map|seq|merge|value)")
_MENDS = {
    "'\\t'": "Indent with spaces, not tabs.",
    "escape": "Write a Windows path with forward slashes, or in single quotes.",
    "alias": 'Put a pattern that starts with * in quotes, such as "*.csv".',
    "mapping values are not allowed": "Check the indentation, and put text that holds a colon in quotes.",
    "flow": "Close every { and [, and put text that holds a comma, a colon or a bracket in quotes.",
    "single document": "Keep one site in a file, and remove the line of dashes.",
    "cannot start any token": "Put text that starts with a mark such as % or @ in quotes.",
}


def parse_document(text: str, path: Path) -> tuple[Any, dict[Keys, int]]:
    """Return what YAML text holds, and the line of every key and list item."""
    walk = _Walk(path)
    root = _compose(path, text)
    return (None if root is None else walk.value(root, ())), walk.lines


def read_text(path: Path) -> str:
    """Return a site file's text, whatever its encoding and line ends."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the site file, such as {path / 'site.yml'}.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. `calreport init FILE...` drafts one from your data.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES // 1000} kB, the limit for a site file. Is it a data file?")
    try:
        text = _decode(content, path)
    except UnicodeError:
        raise InputError(f"{path} is not readable text. Save it as UTF-8.") from None
    # Text pasted from a web page is indented with no-break spaces, and some editors leave tabs at the ends of lines.
    text = re.sub(r"\r\n?", "\n", text.rstrip("\x1a"))
    lines = (line.rstrip(" \t\xa0") for line in text.split("\n"))
    return "\n".join(re.sub(r"^[ \xa0]+|(?<=[:,-])[\xa0\t]", lambda gap: " " * len(gap[0]), line) for line in lines)


def _decode(content: bytes, path: Path) -> str:
    """Accept a few Western accents. Whole words in a code page are too few to tell which, and they reach the report."""
    encoding = detect_encoding(content)
    if encoding != MIXED and not encoding.startswith("utf") and (word := re.search(rb"[\x80-\xff]{3}", content)):
        line = content.count(b"\n", 0, word.start()) + 1
        raise InputError(f"{path}, line {line}: this text is in an encoding that cannot be told. Save it as UTF-8.")
    return decode(content, encoding)


def _compose(path: Path, text: str) -> Node | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            _refuse_deep_nesting(path, text)
            return YAML(typ="safe", pure=True).compose(text)
    except YAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from None
    except (AssertionError, ValueError, OverflowError):
        raise InputError(f"{path} is not valid YAML. Check its % directives and its backslashes.") from None


def _refuse_deep_nesting(path: Path, text: str) -> None:
    """Stop before the composer, which recurses once for each level."""
    depth = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        kind = type(event).__name__
        depth += (kind in {"MappingStartEvent", "SequenceStartEvent"}) - (
            kind in {"MappingEndEvent", "SequenceEndEvent"}
        )
        if depth > MAX_DEPTH:
            raise InputError(
                f"{path}, line {event.start_mark.line + 1}: values are nested more than {MAX_DEPTH} deep, "
                "which is the limit. Check the brackets."
            )


def _syntax_message(path: Path, text: str, error: YAMLError) -> str:
    problem = getattr(error, "problem", None) or str(error).splitlines()[0]
    context = getattr(error, "context", None) or ""
    unclosed = "flow" in context or "quoted" in context or "simple key" in context
    mark = getattr(error, "context_mark" if unclosed else "problem_mark", None)
    line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    mends = (mend for sign, mend in _MENDS.items() if sign in f"{problem} {context}")
    mend = next(mends, "Check the indentation and the quotes, and that a space follows each colon.")
    return f"{path}, line {line + 1}: this is not valid YAML ({shorten(problem, 100)}). {mend}"


class _Walk:
    """Turns nodes into values, counting them so that aliases cannot multiply without end."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Keys, int] = {}
        self.count = 0

    def value(self, node: Node, keys: Keys, depth: int = 0) -> Any:
        self.count += 1 + len(node.value) // 100
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values or {MAX_DEPTH} levels"
            raise self._error(node, f"aliases expand to more than {limits}, which is the limit. Write the values out.")
        if not _STANDARD_TAG.fullmatch(str(node.tag)):
            raise self._error(node, f"the tag {shorten(node.tag)} is not allowed. Remove it, or quote the text.")
        if isinstance(node, ScalarNode):
            return None if str(node.tag).endswith(":null") else self._text(node)
        if isinstance(node, MappingNode):
            return self._mapping(node, keys, depth + 1)
        for index, item in enumerate(node.value):
            self._mark((*keys, index), item)
        return [self.value(item, (*keys, index), depth + 1) for index, item in enumerate(node.value)]

    def _mapping(self, node: MappingNode, keys: Keys, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise self._error(key, "a key must be plain text. Put text that starts with { or [ in quotes.")
            if str(key.tag).endswith(":merge"):
                merged = self._merged(value, keys, depth) | merged
                continue
            name = self._text(key)
            if name in own:
                first = self.lines[(*keys, name)]
                raise self._error(key, f'"{shorten(name)}" is given again, after line {first}. Keep one of them.')
            self._mark((*keys, name), key)
            own[name] = self.value(value, (*keys, name), depth)
        return merged | own

    def _merged(self, node: Node, keys: Keys, depth: int) -> dict[str, Any]:
        value = self.value(node, keys, depth)
        parents = value if isinstance(value, list) else [value]
        if not all(isinstance(parent, dict) for parent in parents):
            raise self._error(node, "<< must be followed by an alias of a mapping, such as <<: *buoy.")
        return {key: item for parent in reversed(parents) for key, item in parent.items()}

    def _text(self, node: ScalarNode) -> str:
        if re.search(r"[\x00\ud800-\udfff]", node.value):
            raise self._error(node, "a backslash here stands for no character. Use single quotes.")
        return node.value

    def _mark(self, keys: Keys, node: Node) -> None:
        self.lines[keys] = node.start_mark.line + 1
        folded = tuple(key if isinstance(key, int) else plain_key(key) for key in keys)
        self.lines.setdefault(folded, self.lines[keys])

    def _error(self, node: Node, problem: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {problem}")
