"""Profiles of stress and missions from a file, put into the units of the test that they go with."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from zoo.errors import DataError
from zoo.models.common.ageing import AgeingModel
from zoo.observations import stresses, time_units
from zoo.observations.mission import Mission, VariedUse
from zoo.observations.observations import Observations
from zoo.observations.profile import Profile
from zoo.reader import typed


def in_time_of(data: Observations, profile: Profile, unit: str | None, keyword: str) -> Profile:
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
    profile: VariedUse | None = None
    stress_units: Any = None
    time_unit: str | None = None

    @classmethod
    def of(cls, given: Any, duty_cycle: bool | None) -> "ProfileOfUse":
        """From a Profile or a Mission, a mission as it is typed, or a table of either."""
        if given is None:
            if duty_cycle:
                raise DataError("`duty_cycle` repeats a profile of use, so it needs `use_profile`.")
            return cls()
        is_text = isinstance(given, str) and not os.path.exists(given)
        if is_text and (found := typed.mission("use_profile", given)):
            return cls(*found)
        use = cls(given) if isinstance(given, Profile | Mission) else cls._from_table(given)
        if duty_cycle and isinstance(use.profile, Profile):
            return replace(use, profile=replace(use.profile, repeat=True))
        return use

    @classmethod
    def _from_table(cls, source: Any) -> "ProfileOfUse":
        # The reader needs pandas, which is slow to load.
        from zoo.reader import profiles

        table = profiles.table_of(source)
        if mission := profiles.mission_in(table):
            return cls(*mission)
        plan, time_unit = profiles.with_time_unit(table)
        profile, *others = (plan.profiles or {}).values()
        if others:
            raise DataError(f"`use_profile` must hold one profile, and holds {len(others) + 1}.")
        return cls(profile, plan.stress_unit, time_unit)

    def in_units(self, own: Mapping[str, str | None]) -> VariedUse | None:
        """Return it with each stress in the test's own unit. Temperatures are converted."""
        if self.profile is None or not (units := self.stress_units):
            return self.profile
        given = self.profile.stresses
        values = dict(given) if isinstance(given, Mapping) else dict.fromkeys(list(own)[:1], given)
        for name in values.keys() & own.keys():
            theirs, ours = units.get(name) if isinstance(units, Mapping) else units, own[name]
            if (old := stresses.temperature(theirs)) and (new := stresses.temperature(ours)):
                values[name] = [stresses.converted(x, old, new) for x in values[name]]
            elif theirs and ours and theirs != ours:
                raise DataError(
                    f"`use_profile` gives its stress in {theirs}, and the test in {ours}. Put the "
                    f"profile in {ours}."
                )
        converted = values if isinstance(given, Mapping) else next(iter(values.values()), given)
        return replace(self.profile, stresses=converted)

    def for_test(self, model: AgeingModel, data: Observations) -> VariedUse | None:
        links = model.clock.links
        use = self.in_units(dict(zip(links.columns, links.units, strict=True)) if links else {})
        return (
            in_time_of(data, use, self.time_unit, "use_profile")
            if isinstance(use, Profile)
            else use
        )
