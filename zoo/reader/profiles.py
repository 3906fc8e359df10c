"""The verb `read_profiles`, and a mission from a table."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.messages import Message
from zoo.observations.causes import label
from zoo.observations.mission import Mission
from zoo.observations.plan import Plan
from zoo.observations.profile import Profile
from zoo.reader import cells, names, numerals, sources, stress
from zoo.reader.options import Options
from zoo.reader.table import Column, Table

_SHARES = (
    r"share|fraction|proportion|anteil|duty|(?:%|percent(?:age)?)[ _]?(?:of[ _])?(?:time|life|use)"
)
_SHARES += r"|^(?:%|percent(?:age)?|weight)$|(?:time|life)[ _]?[(\[]?%"


def read_profiles(path_or_dataframe: Any, *, decimal: str | None = None) -> Plan:
    """Read histories of stress from a table of points: ``profile``, ``time`` and each stress.

    With a ``start`` and an ``end`` in place of the time, each row's stress holds between them.

    Parameters
    ----------
    path_or_dataframe : path-like, open file or pandas.DataFrame
        As for `zoo.read`. With one profile, its column of labels may be left out.
    decimal : {".", ","}, optional

    Returns
    -------
    Plan
        With the ``profiles``, and the units that the headers give.

    Examples
    --------
    >>> import pandas as pd, zoo
    >>> points = pd.DataFrame({"profile": "ramp", "time": [0, 600], "Temp (C)": [60, 130]})
    >>> zoo.read_profiles(points).profiles["ramp"].stresses
    (60.0, 130.0)
    """
    return with_time_unit(table_of(path_or_dataframe), decimal)[0]


def table_of(source: Any) -> Table:
    return sources.Source(source).table(Options.of({}))


def mission_in(table: Table) -> tuple[Mission, Any] | None:
    """If a column holds shares: the mission, and the units of its stresses."""
    columns = [c for c in table.columns if c.filled.any() and cells.have_digits(c)]
    columns = [c for c in columns if not cells.purpose(c)]
    shares = [c for c in columns if re.search(_SHARES, c.name, re.IGNORECASE)]
    if not shares and not any(cells.kind(c) in names.TIMES for c in columns):
        shares = [c for c in columns if stress.bare(c)[1] == "%" and _add_up(c, table)]
    others = [c for c in columns if c not in shares and cells.kind(c) not in names.TIMES]
    if len(shares) != 1 or not others:
        return None
    bare, units = zip(*map(stress.bare, [*shares, *others]), strict=True)
    (share, *values), _ = numerals.read(list(bare), table.delimiter, None)
    for column, numbers in zip(bare, [share, *values], strict=True):
        column.refuse(~np.isfinite(numbers), "each row of a mission needs this number.")
    keys = [column.name for column in others]
    held: Any = dict(zip(keys, values, strict=True)) if len(keys) > 1 else values[0]
    return Mission(share.tolist(), held), stress.about(keys, units[1:], len(keys) > 1)[
        "stress_unit"
    ]


def _add_up(column: Column, table: Table) -> bool:
    (numbers,), _ = numerals.read([stress.bare(column)[0]], table.delimiter, None)
    return bool(abs(numbers.sum() - 100) < 1.01)


def with_time_unit(table: Table, decimal: str | None = None) -> tuple[Plan, str | None]:
    """The plan of a table's profiles, and the unit that the header of its times gives."""
    columns = [each for each in table.columns if each.filled.any()]
    labels = next((each for each in columns if cells.kind(each) == "profile"), None)
    times = [each for each in columns if cells.kind(each) in names.TIMES]
    starts = [each for each in columns if cells.kind(each) == "start"]
    if len(starts) == len(times) == 1:
        # Each row is a hold, which is two points.
        order = np.arange(2 * len(times[0].text)).reshape(2, -1).T.ravel()
        points = Column.joined(times[0].name, [*starts, *times])[order]
        twice = {c: c[order % len(c.text)] for c in columns if c not in (*starts, *times)}
        columns, times, labels = (
            [points, *twice.values()],
            [points],
            twice.get(labels) if labels else None,
        )
    stresses = [
        each for each in columns if each not in (labels, *times) and not cells.purpose(each)
    ]
    if len(times) != 1 or not stresses:
        raise DataError(
            "A table of `profiles` needs the columns profile and time, and one for each stress."
        )
    bare, units = zip(*map(stress.bare, stresses), strict=True)
    (time, *values), _ = numerals.read([*times, *bare], table.delimiter, decimal)
    for column, numbers in zip([*times, *bare], [time, *values], strict=True):
        column.refuse(~np.isfinite(numbers), "each point of a profile needs this number.")
    owner = (
        np.full(len(time), "1")
        if labels is None
        else labels.text.replace("", None).ffill().map(label).to_numpy(str)
    )
    if starts:
        gaps = np.append(False, (np.diff(time) != 0) & (owner[1:] == owner[:-1])) & (
            np.arange(len(time)) % 2 == 0
        )
        times[0].refuse(gaps, "each hold must start when the one before it ends.")
    keys, profiles = [column.name for column in stresses], {}
    for name in dict.fromkeys(owner.tolist()):
        own = {key: each[owner == name] for key, each in zip(keys, values, strict=True)}
        try:
            profiles[name] = Profile(time[owner == name], own if len(own) > 1 else own[keys[0]])
        except DataError as error:
            raise DataError(Message(f"In the profile {name!r}: ", error)) from None
    plan = Plan(profiles=profiles, **stress.about(keys, units, len(keys) > 1))
    return plan, names.time_unit(times[0].name)


def with_profiles_read(keywords: dict[str, Any]) -> dict[str, Any]:
    """With a file that is given as ``profiles`` turned into its plan."""
    if isinstance(profiles := keywords.get("profiles"), Mapping | Plan | None):
        return keywords
    return keywords | {"profiles": read_profiles(profiles)}
