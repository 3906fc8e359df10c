"""One style for the numbers that users read. A bound is always rounded to its safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

import numpy as np

# A digit is kept while one step in it is at least this share of the Monte Carlo error.
_STEP_PER_ERROR = 0.4
_SPELLED_OUT = ("second", "minute", "hour", "day", "week", "month", "year", "cycle")


def _rounded(value: float, rounding: str, error: float = 0.0) -> str:
    """To four significant digits, or to those that the error leaves."""
    if not np.isfinite(value):
        return "none" if np.isnan(value) else "beyond 1e308"
    # The last bits of a float are noise, and would turn 0.3 into 0.2999.
    exact = Decimal(f"{value:.15g}")
    if not exact:
        return "0"
    first = exact.adjusted()
    last = first - 3
    if 0.999 < value < 1:
        # A reliability just short of 1 is told by its distance from 1.
        first = Decimal(1 - value).adjusted()
        exact, last = Decimal(repr(float(value))), max(first - 2, -16)
    if error > 0:
        last = min(max(last, int(np.ceil(np.log10(min(error, 1e300) * _STEP_PER_ERROR)))), first)
    shown = exact.quantize(Decimal(1).scaleb(last), rounding)
    if 1e-4 <= abs(shown) < 1e10:
        return f"{shown:,.{max(0, -last)}f}"
    return f"{float(shown):.{max(0, shown.adjusted() - last)}e}"


def figure(value: float) -> str:
    """An estimate, without an exponent where that is easier to read."""
    return _rounded(value, ROUND_HALF_EVEN)


def down(value: float, error: float = 0.0, meets: float = np.inf) -> str:
    """A lower bound, with the digits that hold despite its Monte Carlo standard error.

    If it ``meets`` some requirement, it keeps enough digits to be seen to.
    """
    texts = (_rounded(value, ROUND_FLOOR, error), _rounded(value, ROUND_FLOOR))
    if not meets <= value * (1 + 1e-12) < np.inf:
        return texts[0]
    return next((text for text in texts if float(text.replace(",", "")) >= meets), plain(meets))


def up(value: float, error: float = 0.0, meets: float = -np.inf) -> str:
    """An upper bound, likewise."""
    texts = (_rounded(value, ROUND_CEILING, error), _rounded(value, ROUND_CEILING))
    if not meets >= value * (1 - 1e-12):
        return texts[0]
    return next((text for text in texts if float(text.replace(",", "")) <= meets), plain(meets))


def percent(share: float) -> str:
    """A whole percentage, which is 0% or 100% only if the share is exactly that."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def percent_down(share: float) -> str:
    """The same, for a chance that the reader hopes is high."""
    return percent(np.floor(100 * share + 1e-9) / 100 if 0.01 <= share <= 0.99 else share)


def plain(value: float) -> str:
    """A number that the user gave, whole, in the same style."""
    return f"{value:,.15g}"


def in_percent(share: float) -> str:
    """A share that the user gave, whole."""
    return f"{100 * share:.14g}%"


def b_name(fraction: float) -> str:
    return f"B{100 * fraction:.12g}"


def timed(value: float | str, unit: str | None) -> str:
    """From a number, or from its text."""
    number = value if isinstance(value, str) else figure(value)
    if unit and (word := unit.removesuffix("s")) in _SPELLED_OUT:
        unit = word if number == "1" else f"{word}s"
    return f"{number} {unit or ''}".rstrip()


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}" if number == 1 else f"{number:,} {thing}s"
