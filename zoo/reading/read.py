"""The verb `read`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

import pandas as pd

from zoo.errors import ReadingWarning, warn
from zoo.files import PathLike
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.reading import interpret, sources
from zoo.reading.options import Options


def read(
    path_or_dataframe: PathLike | pd.DataFrame | IO[Any],
    *,
    plan: Plan | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    failed_values: Iterable[Any] = (),
    censored_values: Iterable[Any] = (),
    left_values: Iterable[Any] = (),
    interval_values: Iterable[Any] = (),
    header_row: int | None = None,
    range: str | None = None,
    hidden: str | None = None,
    as_of: Any = None,
    date_order: str | None = None,
    readouts: str | None = None,
    at_zero: float | str | None = None,
    time_unit: str | None = None,
    stress_unit: str | Mapping[str, str] | None = None,
) -> LifeData:
    """Read life data from a CSV, TSV, XLSX, XLS or ODS file, or a DataFrame.

    The layout is recognised from the columns' names and cells, and the result's ``notes`` say how.
    Where another reading would change the answer, a `ReadingWarning` or an error names the option
    for each reading.

    Parameters
    ----------
    path_or_dataframe : path-like, open file or pandas.DataFrame
        At most 100 MB (unpacked) and 1,000,000 rows.
    plan : Plan, optional
    columns : dict, optional
        From a role to a column's name, or to None for no such column. The roles are ``time``,
        ``failed``, ``censored``, ``count``, ``removed``, ``causes``, ``start``, ``after``,
        ``entry``, ``origin``, ``profile``, ``failures``, ``suspensions``; for readouts ``found``,
        ``cumulative``, ``tested`` and ``passed``; and ``stress`` and ``ignore``, which also take
        lists.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    decimal : {".", ","}, optional
    delimiter, encoding : str, optional
    failed_values, censored_values, left_values, interval_values : sequence, optional
        Words or codes for failures, survivors, failures before the time, and those between two.
    header_row : int, optional
        From 1, as the file numbers it.
    range : str, optional
        The cells to read, such as "A5:C20".
    hidden : {"keep", "skip"}, optional
        For a sheet's hidden or filtered rows.
    as_of : date or str, optional
        When the records close, for units with a start date and no end.
    date_order : {"dmy", "mdy"}, optional
    readouts : {"one_lot", "separate", "exact"}, optional
        Whether rows of counts are checks of one lot, checks of different units, or exact times.
    at_zero : "omit" or float, optional
        Leave out failures at time 0, or take them to have come before this time.
    time_unit, stress_unit : optional
        Units that the file does not give; for several stresses, a mapping by name.

    Examples
    --------
    >>> import pandas as pd, zoo
    >>> data = zoo.read(pd.DataFrame({"Time (h)": [12, 40, 90], "State": ["F", "F", "S"]}))
    >>> data.units, data.failures, data.time_unit
    (3, 2, 'h')
    """
    options = Options.of(
        columns,
        failed_values=failed_values,
        censored_values=censored_values,
        left_values=left_values,
        interval_values=interval_values,
        decimal=decimal,
        time_unit=time_unit,
        as_of=as_of,
        date_order=date_order,
        readouts=readouts,
        hidden=hidden,
        at_zero=at_zero,
        has_profiles=bool(getattr(plan, "profiles", None)),
        has_inspections=bool(getattr(plan, "inspections", None)),
        has_units=bool(getattr(plan, "units", None)),
    )
    table, name = sources.table(
        path_or_dataframe, options, sheet, encoding, delimiter, header_row, range
    )
    data = interpret.life_data(table, options, plan, name, stress_unit)
    for doubt in data.doubts:
        warn(doubt, ReadingWarning)
    return data


def read_for(source: Any, keywords: dict[str, Any], roles: dict[str, list[str]]) -> LifeData:
    columns = {role: names for role, names in roles.items() if names} | dict(
        keywords.get("columns", {})
    )
    return read(source, **keywords | {"columns": columns})
