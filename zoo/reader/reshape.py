"""General steps that bring a table to one row for each unit: transpose, stack, and split a cell."""

import re
from dataclasses import replace
from itertools import batched

import numpy as np
import pandas as pd

from zoo.errors import DataError
from zoo.reader import cells, names, words
from zoo.reader import table as tables
from zoo.reader.doubts import Ways
from zoo.reader.options import Options
from zoo.reader.table import Column, HeaderFinder, Table, quoted

_CONTINUED = r"(?i)\W*\b(?:cont(?:inued|'?d)?|forts\w*)\b.*|\.\d+$"
_NUMBER = r"\d[\d.,]*"
_CLASS = rf"^[(\[]?({_NUMBER}) ?(?:[-–—~]|to|bis|\.\.) ?<? ?({_NUMBER})[)\]]?(?: ?[^\W\d]+)?$"
_ABOVE = (
    rf"(?i)^(?:(?:>=?|≥|over|above) ?({_NUMBER})|({_NUMBER}) ?(?:\+|[-–] ?(?:inf|∞)?|or more|"
    r"and over))(?: ?\(\D*\))?$"
)
_BELOW = rf"(?i)^(?:<=?|≤|under|below|up to) ?({_NUMBER})$"
_WIDEST_BLOCK = 6


def with_header_row(table: Table) -> Table:
    """A DataFrame's table as a grid, with the names as its first row."""
    rows = np.arange(table.row_count + 1)
    columns = (Column.of("", [column.name, *column.text], rows) for column in table.columns)
    return replace(table, columns=[Column.lettered(*pair) for pair in enumerate(columns)])


def runs_across(grid: Table, find_header: HeaderFinder) -> bool:
    """Whether a row is led by the name of a time and then holds times, with no header above."""
    if len(grid.columns) < 4 or grid.row_count > tables.HEAD_ROWS:
        return False
    rows = tables.head(grid.columns)[1]
    filled = [[cell for cell in row if cell] for row in rows]
    timed = [
        row
        for row in filled
        if len(row) > 3
        and names.kind(row[0]) in names.TIMES
        and not names.level(row[0])
        and all(cells.is_timelike(cell) and not names.level(cell) for cell in row[1:])
    ]
    numbered = sum(cells.is_timelike(row[0]) for row in filled)
    # Letters that name the units are no header, though C and H could be.
    worded = [[cell if len(cell) > 1 else "" for cell in row] for row in rows]
    return bool(timed) and not numbered and not find_header(worded)[1]


def transposed(grid: Table) -> Table:
    if grid.row_count > tables.MAX_COLUMNS:
        raise DataError(
            f"With over {tables.MAX_COLUMNS:,} rows, the table is too long to `transpose`."
        )
    every, size = Column.joined("", grid.columns), grid.row_count
    rows = [every[at::size] for at in range(size)]
    numbers = np.arange(1, len(grid.columns) + 1)
    # A row with a cell or two is a title or a footnote, and no property of the units.
    kept = [
        row
        for row in rows
        if row.filled.sum() > min(2, len(numbers) - 1)
        or (names.kind(" ".join(row.text)[:60]) and row.filled.sum() > 1)
    ]
    columns = [replace(row, text=row.text.set_axis(numbers), heads=None) for row in kept]
    return replace(
        grid,
        columns=[Column.lettered(*pair) for pair in enumerate(columns)],
        notes=[*grid.notes, "The units run across the page, so the table is transposed."],
        outside=[*grid.outside, *(" ".join(cells.sample(row)) for row in rows if row not in kept)],
    )


def _sort(column: Column) -> str:
    """What a column's cells are, roughly."""
    values = cells.numbers(column[column.filled])
    if len(values) > 2 and (np.diff(values) == 1).all():
        return "index"
    if cells.are_flags(column) or not cells.could_be_times(column):
        return "label"
    return "time"


def _blocks(table: Table, width: int) -> tuple[list[Column], list[list[Column]]] | None:
    """Any leading columns that all share, and then blocks whose columns are alike in turn."""
    columns = [column for column in table.columns if column.filled.any()]
    sorts = list(map(_sort, columns))
    for shared in range(len(columns) % width, len(columns) - 2 * width + 1, width):
        pattern = sorts[shared : shared + width]
        is_time = ("time" in sorts[:shared], "time" in pattern)
        if sorts[shared:] == pattern * ((len(sorts) - shared) // width) and is_time == (
            False,
            True,
        ):
            return columns[:shared], [
                columns[at : at + width] for at in range(shared, len(columns), width)
            ]
    return None


def ways_to_stack(table: Table, options: Options) -> Ways:
    """The narrowest blocks that could each hold lives, of about one size."""
    for width in range(1, _WIDEST_BLOCK + 1) if options.stack is None else ():
        lives = list(map(_lives, blocks[1])) if (blocks := _blocks(table, width)) else []
        # One beginning beside an end is a single life, and not two lists.
        if (
            lives
            and sum(map(cells.names_a_beginning, lives)) != 1
            and cells.are_alike(lives)
            and not any("0" in c.first_filled for c in lives)
        ):
            heads = ", ".join(column.title for column in lives[:6])
            return {f"each of {heads} is a list of lives": {"stack": width}}
    return {}


def _lives(block: list[Column]) -> Column:
    timed = [column for column in block if _sort(column) == "time"]
    return next((column for column in timed if cells.kind(column) in names.TIMES), timed[0])


def stacked(table: Table, width: int) -> Table:
    """Where the blocks' titles differ, they become a stress or a factor."""
    if (found := _blocks(table, width)) is None:
        raise DataError(
            f"`stack` finds no like blocks of {width} column(s) among "
            f"{tables.listed(table.columns)}."
        )
    shared, blocks = found
    kept = [np.any([c.filled for c in block if _sort(c) != "index"], 0) for block in blocks]
    columns, lives = [], blocks[0].index(_lives(blocks[0]))
    for at, parts in enumerate(zip(*blocks, strict=True)):
        name = _common_name(parts, table, is_time=at == lives)
        columns.append(
            Column.joined(name, [part[rows] for part, rows in zip(parts, kept, strict=True)])
        )
    source = np.concatenate(list(map(np.flatnonzero, kept)))
    # A row's number or letter names no unit once the row holds several.
    columns += [c[source] for c in shared if _sort(c) != "index" and cells.purpose(c) != "unit"]
    titles = [
        re.sub(_CONTINUED, "", block[lives].name) if block[lives].named else "" for block in blocks
    ]
    if len(set(titles) - {""}) < 2:
        each, extra = divmod(len(table.above), len(blocks))
        titles = [" ".join(x) for x in batched(table.above, each)] if each and not extra else []
    if titles:
        block = np.repeat(np.arange(len(blocks)), [rows.sum() for rows in kept])
        columns.append(of_titles(titles, block, columns[0].text.index.to_numpy()))
    note = f"The {len(blocks)} blocks of {width} column(s) are read one under another."
    outside = [text for text in table.outside if text != " ".join(titles)]
    return replace(table, columns=columns, notes=[*table.notes, note], outside=outside)


def _common_name(parts: tuple[Column, ...], table: Table, *, is_time: bool) -> str:
    first = re.sub(_CONTINUED, "", parts[0].name)
    if is_time:
        units = {unit for part in parts if (unit := names.unit_among(part.name))}
        if len(set(map(names.unit_key, units))) > 1:
            raise DataError(
                f"The blocks' times are in different units: {' and '.join(sorted(units))}."
            )
        unit = min(units, default=None) or names.unit_among(" ".join(table.titles))
        return f"Time ({unit})" if unit else "Time"
    if all(words.key(cell) in words.FATES for part in parts for cell in cells.distinct(part)):
        return "Status"
    spelled = [re.findall(r"[^\W\d_]+", part.name) for part in parts if part.named] or [[]]
    shared = " ".join(word for word in spelled[0] if all(word in other for other in spelled))
    return first if all(part.name.startswith(first) for part in parts) or not shared else shared


def of_titles(titles: list[str], block: np.ndarray, rows: np.ndarray) -> Column:
    """For rows in some blocks: the stress that their titles give, or else a factor."""
    numbers = [re.findall(r"\d+(?:[.,]\d+)?", title)[-1:] for title in titles]
    rest = {re.sub(r"[\d.,]+", " ", title).strip(" _=") for title in titles}
    if all(levels := list(map(names.level, titles))):
        name, labels = "Stress", [" ".join(level or ()) for level in levels]
    elif (
        all(len(x) == 1 for x in numbers)
        and len(rest) == 1
        and (not min(rest) or names.kind(min(rest)) == "stress")
    ):
        name, labels = min(rest) or "Stress", [x[0] for x in numbers]
    else:
        unit = rf"(?i)\W*[,(\[] ?(?:{names.TIME_UNITS})\W*$"
        name, labels = "Group", [re.sub(unit, "", title) or title for title in titles]
    return Column.of(name, np.array(labels, object)[block].tolist(), rows)


def split_classes(table: Table, options: Options) -> tuple[Table, Options] | None:
    """A column of classes such as 0-100 becomes the two ends of each interval."""
    for column in table.columns:
        timed = column.name in options.names("time") or (
            not options.names("time")
            and (
                cells.kind(column) in names.TIMES
                or re.search(r"(?i)interval|class|range|bin\b|band", column.name)
            )
        )
        sample = cells.sample(column[:50]) if timed else []
        if 2 * sum(bool(re.match(_CLASS, cell)) for cell in sample) <= len(
            sample
        ) or cells.are_dates(column):
            continue
        if all(re.fullmatch(r"\d00", x) for x in re.findall(r"\d,(\d+)", " ".join(sample))):
            # The ends of classes are round, so these commas mark thousands.
            column = replace(
                column, text=column.text.str.replace(r"(\d),(\d00)", r"\1\2", regex=True)
            )
        ends = column.text.str.extract(_CLASS)
        start = ends[0].fillna(column.text.str.extract(_ABOVE).bfill(axis=1)[0])
        end = ends[1].fillna(column.text.str.extract(_BELOW)[0])
        first, last = (np.array([cells.number(str(x)) for x in side]) for side in (start, end))
        if (first >= last).any():
            continue
        column.refuse(
            (start.isna() & end.isna()).to_numpy(bool), "this is not a class such as 0-100."
        )
        unit = names.unit_among(f"{column.name} {sample[0]}")
        pair = [
            Column(f"{name} ({unit})" if unit else name, pd.Series(side.fillna(""), dtype="str"))
            for name, side in (("Lower", start), ("Upper", end))
        ]
        note = f"Each class in {quoted(column.name)} is read as the ends of an interval."
        others = [
            other
            for other in table.columns
            if other.letter != column.letter or other.name != column.name
        ]
        split = replace(table, columns=[*pair, *others], notes=[*table.notes, note])
        return split, options.choosing(start=pair[0].name, time=pair[1].name)
    return None
