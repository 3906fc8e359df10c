"""The keywords that say how to read a file and how its test was run. They need no pandas."""

from collections.abc import Mapping
from typing import Any

from zoo.errors import DataError
from zoo.observations.censoring import AdaptiveProgressive, Progressive, TypeI, TypeII
from zoo.observations.plan import Plan

READING = (
    "plan",
    "layout",
    "columns",
    "sheet",
    "decimal",
    "delimiter",
    "encoding",
    "failed_values",
    "censored_values",
    "left_values",
    "interval_values",
    "header_row",
    "range",
    "hidden",
    "as_of",
    "date_order",
    "readouts",
    "in_service",
    "at_zero",
    "transpose",
    "stack",
    "marked",
    "open_values",
    "sudden_death",
    "multiplier",
    "summed",
    "only",
    "other_text",
    "stopped",
    "time_unit",
    "stress_unit",
)
_FIELDS = (
    "change_times",
    "stresses",
    "units",
    "inspections",
    "entries",
    "stress_name",
    "stress_unit",
)
_ENDINGS = ("end_time", "failures", "removals")
TESTING = ("plan", "profiles", "ideal_time", *_FIELDS, *_ENDINGS)


def plan_of(given: Mapping[str, Any], base: Plan | None = None) -> Plan:
    """The plan that some keywords describe, over what the data already have.

    A file of ``profiles`` must have been read, by `zoo.reader.profiles.with_profiles_read`.
    """
    base = given.get("plan", base or Plan())
    if not isinstance(base, Plan):
        raise DataError(f"`plan` must be a zoo.Plan, not {type(base).__name__}.")
    fields = dict(vars(base))
    if isinstance(profiles := given.get("profiles"), Mapping):
        fields["profiles"] = profiles
    elif isinstance(profiles, Plan):
        fields |= {name: value for name, value in vars(profiles).items() if value}
    fields |= {name: given[name] for name in (*_FIELDS, "factors", "lots") if name in given}
    endings = [name for name in _ENDINGS if name in given]
    if len(endings) > 1:
        raise DataError(f"A test ends in one way: give `{endings[0]}` or `{endings[1]}`, not both.")
    if "ideal_time" in given and endings != ["removals"]:
        raise DataError("`ideal_time` needs `removals`.")
    if "ideal_time" in given:
        fields["censoring"] = AdaptiveProgressive(given["removals"], given["ideal_time"])
    elif endings:
        scheme: Any = {"end_time": TypeI, "failures": TypeII, "removals": Progressive}[endings[0]]
        fields["censoring"] = scheme(given[endings[0]])
    return Plan(**fields)
