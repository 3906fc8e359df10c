"""Profiles of stress from a file, put into the units of the test that they go with."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from zoo.errors import DataError
from zoo.lifedata import time_units
from zoo.lifedata.data import LifeData
from zoo.lifedata.profile import Profile
from zoo.lives.model import LifeModel


def in_time_of(data: LifeData, profile: Profile, unit: str | None, keyword: str) -> Profile:
    """The profile, whose times are in ``unit``. One with no unit is taken to share the test's."""
    if not (unit and data.time_unit):
        return profile
    if (ratio := time_units.ratio(unit, data.time_unit)) is None:
        raise DataError(
            f"`{keyword}` gives its times in {unit}, and the test in {data.time_unit}. The one "
            f"does not convert to the other, so put the profile in {data.time_unit}."
        )
    return replace(profile, times=[ratio * time for time in profile.times])


@dataclass(frozen=True)
class ProfileOfUse:
    profile: Profile | None = None
    stress_units: Any = None
    time_unit: str | None = None

    @classmethod
    def of(cls, given: Any, duty_cycle: bool | None) -> "ProfileOfUse":
        """From a Profile, or from a table of its points, whose headers may give units."""
        if given is None:
            if duty_cycle:
                raise DataError("`duty_cycle` repeats a profile of use, so it needs `use_profile`.")
            return cls()
        units: tuple = ()
        if not isinstance(given, Profile):
            from zoo.reading.profiles import with_time_unit

            plan, time_unit = with_time_unit(given)
            given, *others = (plan.profiles or {}).values()
            if others:
                raise DataError(
                    f"`use_profile` must hold one profile, and holds {len(others) + 1}."
                )
            units = (plan.stress_unit, time_unit)
        return cls(replace(given, repeat=True) if duty_cycle else given, *units)

    def for_test(self, model: LifeModel, data: LifeData) -> Profile | None:
        if (links := model.clock.links) and (units := self.stress_units):
            for name, own in zip(links.columns, links.units, strict=True):
                theirs = units.get(name) if isinstance(units, Mapping) else units
                if own and theirs and own != theirs:
                    raise DataError(
                        f"`use_profile` gives its stress in {theirs}, and the test in {own}. Put "
                        f"the profile in {own}."
                    )
        return self.profile and in_time_of(data, self.profile, self.time_unit, "use_profile")
