"""A column, or a row, of lives for each stress."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.reader import cells, names, reshape
from zoo.reader.doubts import Unsure
from zoo.reader.options import Options
from zoo.reader.table import Column, Table, giving, listed, named, quoted


def lengthened(table: Table, options: Options) -> Table | None:
    """The same lives, one to a row."""
    if options.names("time", "failures"):
        return None
    columns = [each for each in table.columns if each.filled.any()]
    return _by_column(table, columns) or _by_row(table, columns)


def as_told(table: Table, options: Options) -> tuple[Table, Options]:
    """The headers give a stress if each holds one; or else, with no other stress, a group."""
    lives = [named(table.columns, name) for name in options.names("time")]
    titles, others = [column.name for column in lives], [c for c in table.columns if c not in lives]
    unit = next(filter(None, map(names.unit_among, [*titles, *table.titles])), None)
    long = _stacked(table, lives, unit, others, titles, every=True)
    *columns, heads = long.columns
    heads = reshape.of_titles(heads.distinct[1], heads.distinct[0], heads.text.index.to_numpy())
    roles: dict[str, Any] = {"time": columns[0].name}
    if heads.name != "Group":
        roles["stress"] = [*given, heads.name] if (given := options.names("stress")) else heads.name
    elif len(lives) > 1 and not options.names("stress") and all(c.named for c in lives):
        roles["factors"] = [*options.names("factors"), heads.name]
    return replace(
        long, columns=[*columns, heads][: len(columns) + len(roles) - 1]
    ), options.choosing(**roles)


def _by_column(table: Table, columns: list[Column]) -> Table | None:
    labelled = {each: found for each in columns if each.named and (found := names.level(each.name))}
    lives = {
        each: found
        for each, found in labelled.items()
        if cells.could_be_times(each) and not cells.are_flags(each)
    }
    if len(lives) < 2 or len(set(lives.values())) < 2:
        return None
    others = [each for each in columns if each not in labelled]
    for each in others:
        if cells.kind(each) in names.TIMES and cells.could_be_times(each):
            raise Unsure(
                f"The columns {', '.join(c.title for c in lives)} may hold lives at each stress, "
                f"or counts or readings at each of {each.title}. Put the stress in a column of "
                "its own.",
                {f"just {each.title} holds lives": giving(time=each)},
            )
    states = {labelled[each]: each for each in labelled if each not in lives}
    if states and (len(states) + len(lives) < len(labelled) or set(states) != set(lives.values())):
        raise DataError(
            f"It is not clear to which lives {quoted(next(iter(states.values())).name)} belongs. "
            "Put the stress in a column of its own."
        )
    unit = next(
        filter(
            None,
            (names.unit_among(text) for text in (*(each.name for each in lives), *table.titles)),
        ),
        None,
    )
    long = _stacked(table, list(lives), unit, others, [" ".join(each) for each in lives.values()])
    if states:
        status = [cell for each, level in lives.items() for cell in states[level].text[each.filled]]
        long.columns.append(Column.of("Status", status, long.columns[0].text.index.to_numpy()))
    return long


def _by_row(table: Table, columns: list[Column]) -> Table | None:
    """A header of time that spans several columns, or numbered specimens beside a stress."""
    stress = [each for each in columns if cells.kind(each) == "stress"]
    first = next((each for each in columns if cells.kind(each) in names.TIMES), None)
    lives = [
        each
        for each in columns
        if each.named and re.fullmatch(r"(?:\D+ |\D+#|[^\W\d]+|#)?\d\d?(?: ?\(.*\))?", each.name)
    ]
    if first is not None and first not in lives:
        beyond = columns[columns.index(first) + 1 :]
        lives = [
            first,
            *beyond[: next((at for at, each in enumerate(beyond) if each.named), len(beyond))],
        ]
    if (
        len(lives) < 2
        or not all(map(cells.could_be_times, lives))
        or any(map(cells.are_flags, lives))
    ):
        return None
    others, unit = [each for each in columns if each not in lives], names.time_unit(lives[0].name)
    if (
        len(stress) == 1
        and len(stress[0].distinct[1]) == len(stress[0].text)
        and stress[0].filled.all()
    ):
        return _stacked(table, lives, unit, others, None)
    labels = [each.text.iloc[0] for each in lives]
    if stress or not all(labels) or first is None:
        return None
    if all(map(names.level, labels)) or (others and not any(each.filled[0] for each in others)):
        return _stacked(
            table, [each[1:] for each in lives], unit, [each[1:] for each in others], labels
        )
    return None


def _stacked(
    table: Table,
    lives: list[Column],
    unit: str | None,
    others: list[Column],
    levels: list[str] | None,
    every: bool = False,
) -> Table:
    filled = [each.filled & ~each.text.isin(("-", "–", "—", "*")).to_numpy(bool) for each in lives]
    source = np.concatenate([np.flatnonzero(each) for each in filled])
    time = Column.joined(
        f"Time ({unit})" if unit else "Time",
        [each[kept] for each, kept in zip(lives, filled, strict=True)],
    )
    # A row's number or letter names no unit once the row holds several.
    columns = [
        time,
        *(
            each[source]
            for each in others
            if every or not (cells.purpose(each) == "unit" or cells.is_index(each))
        ),
    ]
    if levels:
        columns.append(
            Column.of(
                "Stress",
                np.repeat(levels, [each.sum() for each in filled]).tolist(),
                time.text.index.to_numpy(),
            )
        )
    note = f"Each cell under {listed(lives[:12])} is one unit's life."
    pointed = {"layout": "wide", "time": [column.name for column in lives]}
    return replace(table, columns=columns, notes=[*table.notes, note], pointed=pointed)
