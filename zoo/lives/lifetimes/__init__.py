"""Distributions of life: a short module for each, and for each family a line in this table."""

from zoo.engine.parameters import Parameter
from zoo.lives.lifetimes.base import Family, Lifetime
from zoo.lives.lifetimes.exponential import Exponential
from zoo.lives.lifetimes.gamma import Gamma
from zoo.lives.lifetimes.generalized_exponential import GeneralizedExponential
from zoo.lives.lifetimes.generalized_gamma import GeneralizedGamma
from zoo.lives.lifetimes.loglogistic import Loglogistic
from zoo.lives.lifetimes.lognormal import Lognormal
from zoo.lives.lifetimes.normal import Normal
from zoo.lives.lifetimes.weibull import Weibull
from zoo.regression.roles import Role

__all__ = ["FAMILIES", "Family", "Lifetime", "Parameter", "Role"]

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
        Normal(),
    )
}
