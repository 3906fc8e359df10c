"""The code names within messages, as the page and the report spell them."""

import re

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


def spaced(text: str) -> str:
    """With spaces in the names of models, laws and parameters. Users' own names are left alone."""
    return _CODE_NAMES.sub(lambda match: match[0].replace("_", " "), text)
