"""One style for the numbers that users read."""

import numpy as np


def figure(value: float) -> str:
    """Four significant digits, without an exponent where that is easier to read."""
    if not np.isfinite(value):
        return "none" if np.isnan(value) else "beyond 1e308"
    if 1000 <= abs(value) < 1e10:
        return f"{float(f'{value:.4g}'):,.0f}"
    # A reliability just short of 1 must not be rounded up to it.
    digits = 2 - int(np.log10(1 - value)) + 1 if 0.999 < value < 1 else 4
    return f"{value:#.{digits}g}".rstrip(".")


def percent(share: float) -> str:
    """A whole percentage, which is 0% or 100% only if the share is exactly that."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def plain(value: float) -> str:
    """A number that the user gave, whole, in the same style."""
    return f"{value:,.10g}"


def b_name(fraction: float) -> str:
    return f"B{100 * fraction:g}"


def timed(value: float, unit: str | None) -> str:
    return f"{figure(value)} {unit or ''}".rstrip()
