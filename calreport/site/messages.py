"""Validation errors in the user's terms."""

import re
from collections.abc import Container, Iterator
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from calreport.site.document import Keys
from calreport.site.section import Section
from calreport.site.settings import PERIOD_TAGS, Site
from calreport.site.suggestions import closest, did_you_mean, listing, shorten

_EXPECTED = {
    "float_parsing": "a number, such as 1.5",
    "float_type": "a number, such as 1.5",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text (in quotes, if it holds a bracket or a colon)",
    "tuple_type": "a list, in [ ] or with a dash before each item",
    "dict_type": "names, each followed by a colon and its value",
}
_EXAMPLES = {
    ("site",): "site: {name: Central North Sea}",
    ("variables",): "variables: {hs: {unit: m}}",
    ("measurements",): "measurements: measurements.csv",
    ("forecasts",): "forecasts: forecasts.csv",
}


def explain(error: ValidationError) -> list[tuple[Keys, str]]:
    """Return the keys and a sentence for each problem, once each."""
    details = error.errors()
    meant = {
        (*detail["loc"][:-1], closest(str(detail["loc"][-1]), _keys_at(detail["loc"][:-1])))
        for detail in details
        if detail["type"] == "extra_forbidden"
    }
    # A misspelt key is also a missing one, and a list whose only item is wrong is also too short.
    parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    echoes: dict[str, Container[tuple[Any, ...]]] = {"missing": meant, "too_short": parents}
    kept = [detail for detail in details if detail["loc"] not in echoes.get(detail["type"], ())]
    return list(dict.fromkeys((_written(detail["loc"]), _sentence(detail)) for detail in kept))


def dotted(keys: Keys) -> str:
    """Return keys as a reader would name them: audit.limits.max."""
    return ".".join(shorten(key) for key in keys if isinstance(key, str))


def _written(keys: Keys) -> Keys:
    return tuple(key for key in keys if key not in PERIOD_TAGS)


def _sentence(detail: ErrorDetails) -> str:
    keys, kind, given = _written(detail["loc"]), detail["type"], detail["input"]
    name = dotted(keys) or "the file"
    if kind == "extra_forbidden":
        return _unknown_key(detail)
    if kind == "missing" and isinstance(keys[-1], int):
        return f"{name} has too few items. Write it as [first, last]."
    if kind == "missing":
        example = f", as in {_EXAMPLES[keys]}" if keys in _EXAMPLES else ""
        return f'{dotted(keys[:-1]) or "the file"} lacks the key "{keys[-1]}". Add it{example}.'
    if kind == "value_error":
        problem = detail["msg"].removeprefix("Value error, ")
        return f"{name}: {problem}{'' if problem.endswith(('.', '?')) else '.'}"
    if given is None or (kind in {"too_short", "string_too_short"} and not given):
        return f"{name} is empty. Give it a value."
    if kind == "too_long":
        return f"{name} has too many items. Keep {detail['ctx']['max_length']} at most."
    return f"{name} must be {_expected(detail)}, not {_shown(given)}.{_choice(detail)}"


def _unknown_key(detail: ErrorDetails) -> str:
    *parent, key = detail["loc"]
    problem = f'"{shorten(key)}" is not a key of {dotted(_written(tuple(parent))) or "site.yml"}.'
    if detail["input"] is None and ":" in str(key):
        return f"{problem} Put a space after the colon."
    if detail["input"] is None and str(key).isdigit():
        return f"{problem} Write decimals with a point, as in 1.5."
    hint = did_you_mean(str(key), _keys_at(tuple(parent)))
    if detail["input"] is None and not hint.endswith("?"):
        return f"{problem} Put text that holds a comma in quotes."
    return problem + hint


def _expected(detail: ErrorDetails) -> str:
    if detail["type"] == "model_type":
        return f"a section with keys ({listing(_keys_at(detail['loc']))})"
    return _EXPECTED.get(detail["type"]) or re.sub(r"^\w+ should be ", "", detail["msg"])


def _shown(given: Any) -> str:
    return "a list" if isinstance(given, list) else "a section" if isinstance(given, dict) else f'"{shorten(given)}"'


def _choice(detail: ErrorDetails) -> str:
    if detail["type"] != "literal_error":
        return ""
    return did_you_mean(str(detail["input"]), re.findall(r"'([^']+)'", detail["msg"]), list_all=False)


def _keys_at(keys: Keys) -> list[str]:
    """Return the keys that the section at a place may have."""
    kinds: list[Any] = [Site]
    for key in keys:
        if key in PERIOD_TAGS:
            kinds = [kinds[PERIOD_TAGS.index(str(key))]]
        else:
            kinds = [option for kind in kinds for option in _options(_child(kind, key))]
    return [name for kind in kinds if _is_section(kind) for name in kind.model_fields]


def _child(kind: Any, key: str | int) -> Any:
    if _is_section(kind):
        return kind.model_fields[key].annotation if key in kind.model_fields else None
    return get_args(kind)[get_origin(kind) is dict] if get_origin(kind) in {dict, tuple} else None


def _options(kind: Any) -> Iterator[Any]:
    """Yield the sections and containers that an annotation allows."""
    if _is_section(kind) or get_origin(kind) in {dict, tuple}:
        yield kind
    else:
        for argument in get_args(kind):
            yield from _options(argument)


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Section)
