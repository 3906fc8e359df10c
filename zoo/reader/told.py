"""A reading that the user has told: what a row is, and which columns to use."""

from dataclasses import replace

from zoo.errors import DataError
from zoo.reader import reshape
from zoo.reader.layouts import dates, readouts, triangle, wide
from zoo.reader.options import LAYOUTS, ROLES, Options
from zoo.reader.table import Column, Table, has_column, listed, named, without_empty


def _column(table: Table, name: str) -> Column:
    """By its name, or else by its letter, which tells two of one name apart."""
    lettered = [column for column in table.columns if column.letter == name]
    return named(table.columns, name) if has_column(table, name) or not lettered else lettered[0]


def _only_named(table: Table, options: Options) -> tuple[Table, Options]:
    """Every other column is dropped, and every other role is closed."""
    chosen, columns = dict.fromkeys(ROLES), dict[Column, Column]()
    for role in (role for role in options.chosen if role != "ignore" and options.names(role)):
        names = []
        for given in options.names(role):
            if (column := _column(table, given)) in columns:
                raise DataError(f"`columns` gives {column.title} two roles.")
            twins = sum(other.name == column.name for other in table.columns) > 1
            columns[column] = replace(column, name=f"{given} {column.name}") if twins else column
            names.append(given if has_column(table, given) else columns[column].name)
        chosen[role] = names if isinstance(options.chosen[role], list) else names[0]
    if isinstance(size := options.sudden_death, str):
        columns[_column(table, size)] = _column(table, size)
    unused = listed([column for column in table.columns if column not in columns])
    notes = [*table.notes, *([f"Not used: {unused}."] if unused else [])]
    table = without_empty(replace(table, columns=list(columns.values()), notes=notes))
    return table, replace(options, chosen=chosen)


def laid_out(table: Table, options: Options) -> tuple[Table, Options]:
    """With one row for each unit, set of like units, or check."""
    layout = str(options.layout)
    if layout == "triangle":
        return triangle.as_told(table, options), replace(options, chosen={})
    if not options.names(*LAYOUTS[layout]) or not (options.names("time") or layout == "units"):
        needed = "origin and time" if layout == "dates" else "time"
        raise DataError(
            f"With a `layout`, `columns` must name the {needed}: {listed(table.columns)}."
        )
    table, options = _only_named(table, options)
    if layout == "wide":
        return wide.as_told(table, options)
    if layout == "readouts":
        return readouts.as_told(table, options)
    if layout == "units":
        return reshape.split_classes(table, options) or (table, options)
    if (in_days := dates.in_days(table, options)) is None:
        raise DataError(f"The `layout` is of dates, but {options.names('time')[0]!r} holds none.")
    return in_days
