"""Lifetime families: one short module each, and one entry here."""

from zoo.models.families.base import Family
from zoo.models.families.exponential import Exponential
from zoo.models.families.generalized_exponential import GeneralizedExponential
from zoo.models.families.lognormal import Lognormal
from zoo.models.families.weibull import Weibull

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (Exponential(), Weibull(), Lognormal(), GeneralizedExponential())
}
