"""Numbers as a reader sees them: no more digits than their uncertainty supports, and never "nan"."""

import math
from collections.abc import Iterable

MISSING = "–"
NBSP = "\u00a0"
_MOST_DECIMALS = 6


def known(value: float | None) -> bool:
    """Say whether there is a number to show."""
    return value is not None and math.isfinite(value)


def decimals(sizes: Iterable[float], digits: int = 2) -> int:
    """Return the decimals that show the middle one of some errors or uncertainties to a few significant digits."""
    ordered = sorted(abs(size) for size in sizes if known(size) and size)
    if not ordered:
        return digits
    middle = float(f"{ordered[(len(ordered) - 1) // 2]:.{digits}g}")
    return min(max(digits - 1 - math.floor(math.log10(middle)), 0), _MOST_DECIMALS)


def supported(uncertainties: Iterable[float]) -> int:
    """Return the decimals that some uncertainties support: two digits of a 0.13, but one of a 0.5."""
    return decimals((size / 3.5 for size in uncertainties), digits=1)


def smallest(sizes: Iterable[float]) -> int:
    """Return the decimals that show the smallest of some errors to two digits."""
    return decimals(sorted(size for size in sizes if known(size) and size)[:1])


def fixed(value: float | None, places: int = 0, *, signed: bool = False) -> str:
    """Return a number with a real minus sign, which a zero does not carry."""
    if value is None or not known(value):
        return MISSING
    rounded = round(float(value), places) or 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}".replace("-", "−")


def plain(value: float) -> str:
    """Return a number that the user wrote, such as a limit, with all its digits."""
    return f"{value:,.10g}".replace("-", "−")


def percent(share: float, places: int = 0) -> str:
    """Return a share as a percentage. One that is not quite all never shows as 100%."""
    if not known(share):
        return MISSING
    while share < 1 and round(100 * share, places) == 100 and places < 3:
        places += 1
    return f"{fixed(100 * share, places)}%"


def band(low: float, high: float, places: int) -> str:
    """Return the two ends of a band."""
    return f"{fixed(low, places)} to {fixed(high, places)}" if known(low) and known(high) else MISSING


def percent_band(low: float, high: float, places: int = 0) -> str:
    """Return the two ends of a band of shares."""
    return f"{band(100 * low, 100 * high, places)}%" if known(low) and known(high) else MISSING


def p_value(value: float) -> str:
    """Return a p-value to three decimals."""
    return "<0.001" if known(value) and value < 0.001 else fixed(value, 3)


def with_unit(number: str, unit: str) -> str:
    """Return a number and its unit, which stay on one line."""
    return f"{number}{NBSP}{unit}" if unit and number != MISSING else number
