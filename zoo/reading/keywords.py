"""The keywords of `zoo.read`, by name, for code that must not wait for pandas to load."""

KEYWORDS = (
    "plan",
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
    "at_zero",
    "time_unit",
    "stress_unit",
)
