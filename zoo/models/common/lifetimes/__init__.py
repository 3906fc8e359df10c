"""Distributions of life: a short module for each, and for each family a line in this table."""

from zoo.engine.parameters import Parameter
from zoo.models.common.lifetimes.base import Family, Lifetime
from zoo.models.common.lifetimes.exponential import Exponential
from zoo.models.common.lifetimes.gamma import Gamma
from zoo.models.common.lifetimes.generalized_exponential import GeneralizedExponential
from zoo.models.common.lifetimes.generalized_gamma import GeneralizedGamma
from zoo.models.common.lifetimes.loglogistic import Loglogistic
from zoo.models.common.lifetimes.lognormal import Lognormal
from zoo.models.common.lifetimes.normal import Normal
from zoo.models.common.lifetimes.weibull import Weibull
from zoo.models.common.regression.roles import Role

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
