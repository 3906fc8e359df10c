"""The verb `read`."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd

from zoo import arguments
from zoo.errors import DataError
from zoo.files import PathLike
from zoo.lifedata.causes import label
from zoo.lifedata.columns import RowError
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.lifedata.reading import delimited, names, numerals, roles, rows, table, words
from zoo.lifedata.reading.table import Table, quoted

_OTHER_ROLES = {"status": "status", "failure_count": "failures at that time"}


def read(
    path_or_dataframe: PathLike | pd.DataFrame | IO[Any],
    *,
    plan: Plan | None = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    failed_values: Iterable[Any] = (),
    censored_values: Iterable[Any] = (),
) -> LifeData:
    """Read life data from a CSV, TSV or XLSX file, or a DataFrame.

    The layout is recognised from the columns' names. Where a wrong guess would change the answer,
    the error names the option that settles it. The result's ``notes`` say how the table was read.

    Parameters
    ----------
    path_or_dataframe : path-like, open file or pandas.DataFrame
        At most 100 MB (unpacked) and 1,000,000 rows.
    plan : Plan, optional
    columns : dict, optional
        From a role to a column's name, or to None for no such column. The roles are ``time``,
        ``failed``, ``censored``, ``count``, ``removed``, ``causes``, ``stress``, ``start``,
        ``after``, ``failures`` and ``suspensions``.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    decimal : {".", ","}, optional
    delimiter, encoding : str, optional
    failed_values, censored_values : sequence, optional
        Further words that mark failures and survivors.

    Examples
    --------
    >>> import pandas as pd, zoo
    >>> data = zoo.read(pd.DataFrame({"Time (h)": [12, 40, 90], "State": ["F", "F", "S"]}))
    >>> data.units, data.failures, data.time_unit
    (3, 2, 'h')
    """
    chosen = roles.checked({} if columns is None else columns)
    given = _given(failed_values, censored_values)
    name = None
    if isinstance(path_or_dataframe, pd.DataFrame):
        found = table.from_frame(path_or_dataframe)
    else:
        raw, name = _bytes(path_or_dataframe)
        find_header = partial(names.find_header, given=[each for each in chosen.values() if each])
        if raw.startswith(b"PK\x03\x04"):
            from zoo.lifedata.reading import workbook

            grid = workbook.grid(raw, find_header, sheet)
        elif sheet is not None:
            raise DataError("`sheet` is for an XLSX workbook, and this file is not one.")
        else:
            grid = delimited.grid(raw, find_header, encoding, delimiter)
        found = names.with_row_of_units(table.under_header(grid, find_header))
    return _interpret(found, chosen, given, decimal, plan, name)


def _given(failed: Any, censored: Any) -> words.Given:
    def keys(name: str, values: Any) -> set[str]:
        cells = arguments.several(name, values, lambda _, value: label(value))
        return {words.key(cell) or cell for cell in cells}

    failing, leaving = keys("failed_values", failed), keys("censored_values", censored)
    if both := failing & leaving:
        raise DataError(f"{min(both)!r} is in both `failed_values` and `censored_values`.")
    return dict.fromkeys(failing, words.Fate.FAILED) | dict.fromkeys(leaving, words.Fate.SURVIVED)


def _bytes(source: Any) -> tuple[bytes, str | None]:
    name = None
    if hasattr(source, "read"):
        raw = source.read(table.MAX_BYTES + 1)
        raw = raw.encode() if isinstance(raw, str) else raw
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        # A name that is not valid Unicode could be neither printed nor saved.
        name = path.name.encode(errors="replace").decode()
        try:
            with path.open("rb") as file:
                raw = file.read(table.MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot read {source}: {getattr(error, 'strerror', error)}.") from None
    else:
        raise DataError(f"Expected a file's path or a DataFrame, not {type(source).__name__}.")
    if len(raw) > table.MAX_BYTES:
        raise DataError("The file is larger than 100 MB, the limit.")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            "This is an old Excel file (.xls), or a workbook with a password. Save it as XLSX or "
            "CSV, without one."
        )
    return raw, name


def _interpret(
    found: Table,
    chosen: dict[str, str | None],
    given: words.Given,
    decimal: str | None,
    plan: Plan | None,
    name: str | None,
) -> LifeData:
    by_role = roles.assign(found.columns, chosen)
    numeric = [role for role in rows.NUMERIC if role in by_role]
    values, decimal = numerals.read([by_role[role] for role in numeric], found.delimiter, decimal)
    named_status = bool(chosen.keys() & {"failed", "censored"})
    built = rows.build(by_role, dict(zip(numeric, values, strict=True)), given, named_status)

    foreign = found.guessed_encoding not in (None, delimited.WESTERN)
    if foreign and "causes" in by_role and not all(map(str.isascii, by_role["causes"].distinct[1])):
        raise DataError(
            "The file does not say how its text is encoded, so the causes' labels cannot be read. "
            f'Give the code page, as in `encoding="{found.guessed_encoding}"`, or save it as UTF-8.'
        )
    meanings = roles.ROLES | _OTHER_ROLES
    notes = [
        *found.notes,
        *(f"Column {quoted(c.name)}: {meanings[r]}." for r, c in by_role.items()),
    ]
    if unused := [c for c in found.columns if c not in by_role.values() and c.filled.any()]:
        notes.append(f"Not used: {', '.join(quoted(each.name) for each in unused[:30])}.")
    notes += ["Numbers have decimal commas."] * (decimal == ",") + built.notes
    units = {unit for each in built.time_columns if (unit := names.time_unit(each.name))}
    if len(set(map(names.unit_key, units))) > 1:
        raise DataError(f"The time columns are in different units: {' and '.join(sorted(units))}.")
    try:
        return LifeData(
            **built.arguments, plan=plan, name=name, time_unit=min(units, default=None), notes=notes
        )
    except RowError as error:
        if error.row >= len(built.source):
            raise DataError(f"Among the survivors withdrawn: {error.problem}") from None
        column = built.time_columns[int(built.second[error.row])]
        if error.column != "time":
            stand_in = {"after": "start", "count": "failure_count"}.get(error.column, "")
            column = by_role.get(error.column) or by_role.get(stand_in) or column
        raise column.fault(int(built.source[error.row]), error.problem) from None
