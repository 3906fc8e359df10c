"""Lifetime families: one short module each, and one entry here."""

from zoo.core.families.base import Family
from zoo.core.families.exponential import Exponential
from zoo.core.families.generalized_exponential import GeneralizedExponential
from zoo.core.families.lognormal import Lognormal
from zoo.core.families.weibull import Weibull

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (Exponential(), Weibull(), Lognormal(), GeneralizedExponential())
}
