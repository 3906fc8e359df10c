"""What the page's fields and the report call each keyword, and the code names within messages."""

import re

LABELS = {
    "acceleration": "Known acceleration",
    "age": "Age already survived",
    "as_of": "When the records close",
    "at_zero": "Failures at time 0",
    "calibrate": "Calibration",
    "censored_values": "Words for a survivor",
    "change": "Change that fails a unit",
    "change_times": "Times of the steps",
    "columns": "Columns",
    "components": "Causes",
    "components_too": "Life from each cause",
    "date_order": "Order of dates",
    "decimal": "Decimal mark",
    "end_time": "When the test stopped",
    "failed_values": "Words for a failure",
    "fractions": "B-lives",
    "horizon": "Forecast times",
    "in_service": "When life began",
    "inspections": "Times of inspection",
    "interval_values": "Words for a failure between two times",
    "known": "Known values",
    "layout": "What a row is",
    "left_values": "Words for a failure before the time",
    "header_row": "Row of the header",
    "by": "Fit each part by itself",
    "level": "Confidence level",
    "like": "Repeat a saved analysis",
    "lifetime": "Lifetime distribution",
    "limit": "Limit",
    "limited": "Only some units can ever fail",
    "link": "Law of stress",
    "mixture": "Weak units among strong ones",
    "multiplier": "Multiply each time by",
    "only": "Only the rows with",
    "open_values": "Stands for no failure",
    "ordered": "More stress may lengthen life",
    "path": "Path",
    "range": "Cells to read",
    "require": "Requirement",
    "rivals": "Rival distributions",
    "shape": "Known values",
    "shape_formula": "Formula for the shape",
    "solve_for": "Find the limit of",
    "start": "Reading when new",
    "stress_unit": "Unit of stress",
    "stresses": "Stress in each step",
    "sudden_death": "Units in each run",
    "threshold": "No failure before some age",
    "time_unit": "Unit of time",
    "times": "Mission times",
    "units": "Units on test",
    "unordered": "Stresses that may lengthen life",
    "use_profile": "Mission",
    "use_stress": "Use condition",
    "without_stress": "Leave out the stress",
}
TICKED = {
    "limited": True,
    "threshold": True,
    "mixture": 2,
    "ordered": False,
    "components_too": True,
}
"""The value that ticking each box gives its keyword."""
_CODE_NAMES = re.compile(
    r"""(?<![\w'"])(?:
    accelerated_life | series_system | masked_exponential | step_weibull
    | (?:simple|multi)_step_exponential | (?:step_)?generalized_(?:exponential|gamma)
    | scale_invariant | design_adjusted | kuo_yang | zhang_shi
    | log_linear | (?:arrhenius|eyring)_(?:celsius|kelvin)
    | lot_(?:sd|effect) | shape_(?:slope|effect) | (?:step|system)_rate | one_lot
    )(?!\w)""",
    re.VERBOSE,
)


def label(keyword: str) -> str:
    return LABELS.get(keyword) or keyword.replace("_", " ").capitalize()


def spaced(text: str) -> str:
    """With spaces in the names of models, laws and parameters. Users' own names are left alone."""
    return _CODE_NAMES.sub(lambda match: match[0].replace("_", " "), text)
