"""Whether draws can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from zoo.messages import Aside, Message, Option

MAX_DIVERGENT_SHARE = 0.001
MAX_R_HAT = 1.01
MIN_EFFECTIVE_DRAWS = 400


@dataclass(frozen=True)
class Diagnosis:
    draws: int
    divergences: int
    r_hat: float
    """The worst over the parameters; NaN for one chain."""
    effective_draws: float
    """The least over the parameters, in the bulk or in a tail."""
    problems: tuple[str, ...]

    @property
    def trusted(self) -> bool:
        return not self.problems

    @property
    def diverged(self) -> bool:
        return self.divergences > MAX_DIVERGENT_SHARE * self.draws

    def __str__(self) -> str:
        verdict = "can be trusted" if self.trusted else "should NOT be trusted"
        return (
            f"The chains {verdict}: {self.divergences} divergences in {self.draws:,} draws, "
            f"R-hat at most {self.r_hat:.3f}, at least {self.effective_draws:,.0f} effective draws."
        )


def diagnose(draws: Mapping[str, np.ndarray], diverging: np.ndarray) -> Diagnosis:
    """``draws`` maps each label to an array of chains by draws."""
    labels = list(draws)
    values = np.clip(np.stack([draws[label] for label in labels]), -1e300, 1e300)
    r_hat, effective = np.full(len(labels), np.nan), np.zeros(len(labels))
    if values.shape[2] >= 4:
        # One chain's halves are compared with each other, as R-hat does with any number.
        half = values.shape[2] // 2
        chains = values if values.shape[1] > 1 else values[..., : 2 * half].reshape(-1, 2, half)
        with np.errstate(all="ignore"):
            r_hat = array_stats.rhat(chains)
            tail = array_stats.ess(values, method="tail", prob=(0.05, 0.95))
            effective = np.nan_to_num(np.minimum(array_stats.ess(values, method="bulk"), tail))
    divergences, problems = int(diverging.sum()), list[str]()
    if divergences > MAX_DIVERGENT_SHARE * diverging.size:
        problems.append(
            Message(
                "The computation may have missed some possible values",
                Aside(f": {divergences} of {diverging.size:,} draws diverged"),
                ". Try ",
                Option("target_accept", 0.999),
                ", or another `prior`.",
            )
        )
    if apart := modes_apart(draws):
        problems.append(apart)
    if not r_hat.max() <= MAX_R_HAT:
        problems.append(
            Message(
                f"The chains disagree about {labels[r_hat.argmax()]}",
                Aside(f" (R-hat {r_hat.max():.3f}, above {MAX_R_HAT})"),
                ". Take more `draws`; if that does not help, the data may not bound it.",
            )
        )
    if effective.min() < MIN_EFFECTIVE_DRAWS:
        problems.append(
            f"There are only {effective.min():.0f} effective draws of "
            f"{labels[effective.argmin()]}, and bounds need {MIN_EFFECTIVE_DRAWS}. Take more "
            "`draws`."
        )
    return Diagnosis(
        diverging.size, divergences, float(r_hat.max()), float(effective.min()), tuple(problems)
    )


def modes_apart(draws: Mapping[str, np.ndarray]) -> str | None:
    """A warning, if the middle halves of two chains lie clear of each other."""
    for label, by_chain in draws.items():
        if by_chain.shape[1] < 100:
            continue
        low, middle, high = np.quantile(by_chain.clip(-1e300, 1e300), [0.25, 0.5, 0.75], axis=1)
        if low.max() > high.min():
            return (
                f"The chains sit in different modes: {label} is near {middle.min():.4g} in one and "
                f"{middle.max():.4g} in another. The data allow more than one fit, and an average "
                "of the chains is none of them."
            )
    return None
