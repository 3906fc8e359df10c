"""Distributions of life: a short module for each, and for each family a line in this table."""

from zoo.core.lifetimes.base import Family, Lifetime
from zoo.core.lifetimes.exponential import Exponential
from zoo.core.lifetimes.gamma import Gamma
from zoo.core.lifetimes.generalized_exponential import GeneralizedExponential
from zoo.core.lifetimes.generalized_gamma import GeneralizedGamma
from zoo.core.lifetimes.loglogistic import Loglogistic
from zoo.core.lifetimes.lognormal import Lognormal
from zoo.core.lifetimes.weibull import Weibull

__all__ = ["FAMILIES", "Family", "Lifetime"]

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Exponential(),
        Weibull(),
        Lognormal(),
        Loglogistic(),
        Gamma(),
        GeneralizedExponential(),
        GeneralizedGamma(),
    )
}
