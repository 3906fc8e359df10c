"""The verb `contrast`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import band
from zoo.engine.parameters import Values
from zoo.errors import DataError
from zoo.models.common.life import Life
from zoo.models.common.use import Use

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("estimate", "lower", "upper", "chance_longer")


def ratios(
    fitted: Fitted, use: Use, name: str, reference: Any, fraction: float, level: float
) -> dict[str, list[float]]:
    """From each level to its COLUMNS. Any other open factor is at its first level."""
    model, names = fitted.model, fitted.model.clock.factor_names
    if name not in names:
        held = f"Its factors are {', '.join(names)}" if names else "It has none"
        raise DataError(f"{name!r} is not a factor in this fit's `formula`. {held}.")
    at = names.index(name)
    factor = model.clock.factors[at]
    base = 0 if reference is None else factor.index("reference", reference)
    uses = [
        replace(use, levels=(*use.levels[:at], index, *use.levels[at + 1 :]))
        for index in range(len(factor.levels))
    ]

    def log_ratios(values: Values) -> np.ndarray:
        logs = np.stack([Life.of(model, values, one).log_b_life(fraction) for one in uses], -1)
        return logs - logs[..., [base]]

    with np.errstate(all="ignore"):
        longer = np.full(len(uses), np.nan)
        if fitted.is_posterior:
            longer = (log_ratios(fitted.draws) > 0).mean(0)
            longer[base] = np.nan
        table = np.vstack([np.exp(fitted.band(log_ratios, band(level))), longer])
    return dict(zip(factor.levels, table.T.tolist(), strict=True))


def contrast(
    idata: Any, factor: str, reference: Any = None, fraction: float = 0.1, level: float = 0.95
) -> "pd.DataFrame":
    """Compare the levels of a factor: each one's B-life, as a ratio to the reference level's.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`, or a result of `zoo.mle`, with the factor in its formula.
    factor : str
    reference : str, optional
        By default the first level in the data.
    fraction : float
        Of the B-life, which is taken at use conditions. Any other factor is at its level in
        ``use_stress``, or else at its first.
    level : float
        Of the two-sided intervals.

    Returns
    -------
    pandas.DataFrame
        By level: the ratio's ``estimate``, ``lower`` and ``upper``; and ``chance_longer``, the
        posterior chance that it is above 1. The reference's own ratio is 1.

    Examples
    --------
    >>> import zoo
    >>> model = zoo.accelerated_life(zoo.load("snubbers"), formula="design")
    >>> list(zoo.contrast(zoo.mle(model), "design").index)
    ['Old', 'New']
    """
    import pandas as pd

    fitted, fraction = Fitted.of(idata), arguments.probability("fraction", fraction)
    rows = ratios(fitted, Use.of(fitted.model), factor, reference, fraction, level)
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=factor), list(COLUMNS))
