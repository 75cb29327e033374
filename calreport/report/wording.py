"""Lists, counts, dates, horizons and units in words."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import groupby

from calreport.report.rounding import NBSP, plain

# strftime would follow the machine's locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_UNITS = {"degC": "°C", "degF": "°F", "deg_C": "°C", "celsius": "°C", "m s-1": "m/s"}
_MOST_RUNS = 3


def joined(items: Iterable[str], last: str = "and") -> str:
    """Return "a, b and c"."""
    *first, final = list(items) or [""]
    return f"{', '.join(first)} {last} {final}" if first else final


def counted(count: float, noun: str, plural: str = "") -> str:
    """Return "1 pair" or "1,200 pairs"."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def opening(text: str) -> str:
    """Return a phrase of ours as the start of a sentence."""
    return text[:1].upper() + text[1:]


def running(label: str) -> str:
    """Return a label as it reads inside a sentence: "Wind speed" loses its capital, "Hs" and "SST anomaly" do not."""
    first, _, rest = label.partition(" ")
    ordinary = len(first) > 2 and first.istitle() and first.isalpha() and rest == rest.lower()
    return label[0].lower() + label[1:] if ordinary else label


def unit_symbol(unit: str) -> str:
    """Return a unit as it is printed."""
    return _UNITS.get(unit, unit)


def in_unit(quantity: str, unit: str) -> str:
    """Return the heading of an axis or a column."""
    return f"{quantity} ({unit})" if unit else quantity


def hours(horizon: float) -> str:
    """Return "72 h"."""
    return f"{plain(round(horizon, 2))}{NBSP}h"


def ahead(horizon: float) -> str:
    """Return a horizon in days where it is a whole number of them."""
    return counted(horizon / 24, "day").replace(" ", NBSP) if horizon and horizon % 24 == 0 else hours(horizon)


def hour_range(first: float, last: float) -> str:
    """Return "0–48 h"."""
    return hours(last) if first == last else f"{plain(round(first, 2))}–{hours(last)}"


def at_horizons(chosen: Iterable[float], among: Sequence[float]) -> str:
    """Return "at 0–12 h and 48 h" for some of the horizons, or their count where they are scattered."""
    picked = set(chosen)
    if len(among) > 1 and picked >= set(among):
        return "at both horizons" if len(among) == 2 else "at every horizon"
    runs = [list(run) for inside, run in groupby(sorted(among), picked.__contains__) if inside]
    if len(runs) > _MOST_RUNS:
        return f"at {len(picked)} of the {len(among)} horizons"
    return "at " + joined(hour_range(run[0], run[-1]) for run in runs)


def day(moment: datetime) -> str:
    """Return "1 Sep 2023"."""
    return f"{moment.day}{NBSP}{MONTHS[moment.month - 1]}{NBSP}{moment.year}"


def instant(moment: datetime) -> str:
    """Return "1 Sep 2023 06:00"."""
    return f"{day(moment)} {moment.hour:02}:{moment.minute:02}"


def dates(first: datetime, stop: datetime) -> str:
    """Return the days from an instant up to, and not including, another."""
    start, end = day(first), day(stop - timedelta(seconds=1))
    return start if start == end else f"{start} to {end}"


def sentence(text: str) -> str:
    """Return a phrase with a full stop, if it lacks one."""
    return text if re.search(r"[.!?]$", text) or not text else f"{text}."


def clipped(text: str, most: int) -> str:
    """Return a text that is cut to fit the running header."""
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"
