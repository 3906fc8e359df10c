"""Units in which life is measured, and how one converts to another."""

import re

# From the spellings of a unit to what it measures, and its size. A year has 365 days.
UNITS = {
    "h|hr|hrs|hours?|stunden|heures|horas|ч": ("hours", 1.0),
    "min|mins|minutes?": ("hours", 1 / 60),
    "s|sec|secs|seconds?": ("hours", 1 / 3600),
    "ms": ("hours", 1 / 3.6e6),
    "d|days?|tage": ("hours", 24.0),
    "weeks?": ("hours", 168.0),
    "months?": ("hours", 730.0),
    "y|yrs?|years?": ("hours", 8760.0),
    "cycles|zyklen|lastwechsel": ("cycles", 1.0),
    "kcycles|kilocycles": ("cycles", 1000.0),
    "megacycles": ("cycles", 1e6),
    "mi|miles": ("km", 1.609344),
    "km|kilomet(?:er|re)s": ("km", 1.0),
    "rev|revs|revolutions": ("revolutions", 1.0),
    "operations": ("operations", 1.0),
    "actuations": ("actuations", 1.0),
}


def _measure(unit: str) -> tuple[str, float]:
    text = unit.strip().casefold().removesuffix(".")
    sizes = (size for spellings, size in UNITS.items() if re.fullmatch(spellings, text))
    return next(sizes, (text, 1.0))


def ratio(unit: str, other: str) -> float | None:
    """How many of the other make one of the unit; None if they measure different things."""
    (measure, size), (other_measure, other_size) = _measure(unit), _measure(other)
    return size / other_size if measure == other_measure else None
