"""The first of many values at which a requirement is shown, when each trial is costly."""

from collections.abc import Callable
from functools import cache

import numpy as np

from zoo.analysis.answers import gate, signing
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.question import Question
from zoo.engine import tasks
from zoo.models.lives.classical import bounds as classical
from zoo.models.lives.quantities import LifeQuantity

_MOST_TRIALS = 8
_ROUNDING = 1e-12
# Monte Carlo errors past this share of a bound are no reason to stop further from the edge.
_WIDEST = 0.04


def log_margin(life: float, question: Question) -> float:
    """At or above zero just where a bound on life meets the requirement."""
    assert question.require is not None
    with np.errstate(divide="ignore"):
        return float(np.log(np.nan_to_num(life, posinf=np.inf) / question.require.life) + _ROUNDING)


def signed_margin(fitted: Fitted, question: Question, seed: int) -> tuple[float, float]:
    """That of the number which `zoo.fit` would sign, and its Monte Carlo error."""
    found = signing.sign(fitted, question, seed, lead_only=True)
    if not all(gate.is_accounted_for(fitted, question, found, x) for x in found.named.bounds):
        return -np.inf, 0.0
    signed = found[question.lead]
    error = signed.mc_error / signed.bound if 0 < signed.bound < np.inf else 0.0
    return log_margin(signed.bound, question), error


def rough_margin(fitted: Fitted, question: Question, quantities: list[LifeQuantity]) -> float:
    """By the model named, with no calibration."""
    model, level = fitted.model, question.level
    if fitted.needs_no_lifetime:
        lives = [
            classical.binomial(fitted.model, fitted.counts, one, level)[0] for one in quantities
        ]
    else:
        logs = fitted.band(
            lambda values: np.stack([one.logs(model, values) for one in quantities], -1),
            [1 - level],
        )
        lives = list(np.exp(logs[0].clip(max=700)))
    return log_margin(min(lives), question)


def first_that_holds(
    count: int,
    rough: Callable[[int], float],
    exact: Callable[[int], tuple[float, float]],
    *,
    looks: int,
    title: str,
    progressbar: tasks.Watcher,
) -> int | None:
    """An index at which the exact margin is at least zero, and within its error of that.

    The rough margin, shifted to agree with the latest exact one, says where to try next. It need
    not rise throughout: so many evenly spread ``looks`` find where it first passes zero.
    """
    rough = cache(rough)
    short, enough, shift = -1, count, 0.0

    def next_to_try() -> int | None:
        low, spread = short, np.linspace(short + 1, enough - 1, looks).round().astype(int).tolist()
        for high in spread:
            if rough(high) + shift >= 0:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (low, middle) if rough(middle) + shift >= 0 else (middle, high)
                return high
            low = high
        # The exact margin may be the kinder, so nothing is ruled out before it has had its say.
        return max(spread, key=rough) if (short, enough) == (-1, count) else None

    with tasks.progress(title, _MOST_TRIALS, progressbar) as advance:
        for trial in range(_MOST_TRIALS):
            if enough - short < 2 or (at := next_to_try()) is None:
                break
            margin, error = exact(at)
            error = min(error, _WIDEST)
            short, enough = (short, at) if margin >= 0 else (at, enough)
            if 0 <= margin <= error:
                break
            # Each miss aims further inside, so that noise cannot keep every trial just short.
            aim = error * (0.5 if enough < count else 0.5 + 0.25 * trial)
            shift = margin - aim - rough(at) if np.isfinite([margin, rough(at)]).all() else 0.0
            advance(1)
    return enough if enough < count else None


def with_digits(low: float, high: float, digits: int) -> np.ndarray:
    """Every number of so many significant digits between two that are above zero."""
    whole = np.arange(10 ** (digits - 1), 10**digits)
    powers = range(int(np.floor(np.log10(low))) - digits + 1, int(np.log10(high)) - digits + 3)
    values = np.concatenate([whole * 10.0**p if p >= 0 else whole / 10.0**-p for p in powers])
    return values[(low <= values) & (values <= high)]
