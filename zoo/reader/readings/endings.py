"""The units whose readings stop before the others', or fall to zero."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.observations.batch import Exposure
from zoo.observations.readings import Readings, owners


@dataclass(frozen=True)
class Endings:
    """Each array goes by unit."""

    labels: np.ndarray
    at_zero: np.ndarray
    early: np.ndarray
    last_alive: np.ndarray
    """The time of its last reading that is no closing zero."""

    @classmethod
    def of(cls, data: Readings) -> "Endings":
        owner, units = owners(data), data.on_test
        rows = pd.DataFrame({"time": data.time, "value": data.value, "unit": owner})
        by_unit = rows.sort_values("time").groupby("unit")
        at_zero = ((by_unit.value.last() == 0) & (by_unit.value.first() != 0)).to_numpy()
        alive = rows[(data.value != 0) | ~at_zero[owner]].groupby("unit").time.max().to_numpy()
        end = pd.Series(units.time).groupby(Exposure.of(units).groups(len(units))).transform("max")
        step = by_unit.time.diff().groupby(rows.unit).min().fillna(0).to_numpy()
        early = ((units.time < end) & (units.time + step <= end * 1.01)).to_numpy()
        labels = np.array(data.unit, object)[np.unique(owner, return_index=True)[1]]
        return cls(labels, at_zero, early, alive)


def settled(data: Readings, stopped: str) -> Readings:
    """Return the readings with those units as dead, or as withdrawn."""
    found, owner = Endings.of(data), owners(data)
    if stopped == "withdrawn":
        kept = data.time <= found.last_alive[owner]
        return data if kept.all() else data.some_rows(kept)
    group = Exposure.of(data.on_test).groups(len(found.labels))
    deaths = {}
    for unit in np.flatnonzero(found.at_zero | found.early):
        later = (data.time > found.last_alive[unit]) & (
            (owner == unit) if found.at_zero[unit] else (group[owner] == group[unit])
        )
        deaths[found.labels[unit]] = (found.last_alive[unit], data.time[later].min())
    note = f"{len(deaths)} unit(s) died, each between its last reading and the next that was due."
    return data.replace(deaths=deaths, notes=[*data.notes, note])
