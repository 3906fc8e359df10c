"""Rows that are not data: totals, averages, footnotes, settings, and the header over again."""

import re
from dataclasses import replace

import numpy as np

from zoo.errors import DataError
from zoo.reader import cells, names, reshape, vocabulary, words
from zoo.reader.doubts import Unsure, Ways
from zoo.reader.options import Options
from zoo.reader.table import UNCALCULATED, Column, Table, letters, quoted

_SUMS, _SUMMARIES = vocabulary.pattern("total"), vocabulary.pattern("summary")
_LONGEST_TAIL = 60
_MOST_SEARCHED = 50_000


def without_margins(table: Table) -> Table:
    rows = table.row_count
    dropped = np.zeros(rows, bool)
    for column in table.columns if rows <= _MOST_SEARCHED else ():
        codes, distinct = column.distinct
        labels = (
            [
                at
                for at, cell in enumerate(distinct)
                if re.fullmatch(
                    rf"(?:\w+ )?(?:{_SUMS}|mean|average)(?: \w+){{0,3}}", words.key(cell[:60])
                )
            ]
            if not cells.are_numbers(column[: rows // 2 + 1]) or rows < 5000
            else []
        )
        for at in map(int, np.flatnonzero(np.isin(codes, labels))):
            dropped[at] |= _is_summary(table, at)
    end = rows
    for at in reversed(range(max(1, rows - _LONGEST_TAIL), rows)):
        if (
            dropped[at]
            or _is_summary(table, at)
            or _is_footnote(table, at)
            or _adds_up(table, at, dropped)
        ):
            end = at
        else:
            break
    dropped[min(end, _settings_block(table)) :] = True
    if not dropped.any():
        return table
    shown = [
        f"{table.columns[0].text.index[at]} ({quoted(_filled(table, at)[0])})"
        for at in np.flatnonzero(dropped)[:10]
    ]
    note = f"Left out as totals, summaries or remarks: row {', '.join(shown)}."
    if dropped.all():
        raise DataError(f"The table has no rows of data. {note}")
    columns = [column[~dropped] for column in table.columns]
    outside = [_unexplained(table, at, columns) for at in np.flatnonzero(dropped)[-_LONGEST_TAIL:]]
    return replace(
        table,
        columns=columns,
        notes=[*table.notes, note],
        outside=[*table.outside, *filter(None, outside)],
    )


def _unexplained(table: Table, at: int, body: list[Column]) -> str:
    """A row that is left out, without what was plainly worked out from the others."""
    row = _filled(table, at)
    if _is_summary(table, at) and not re.search(rf"(?i)\b(?:{_SUMS}|n|count|all)\b", " ".join(row)):
        return ""
    sums = [np.nansum(cells.numbers(column)) for column in body]
    subtotal = _is_summary(table, at) and (at < table.row_count - 1 or "sub" in row[0].lower())
    return (
        ""
        if subtotal
        else " ".join(cell for cell in row if not np.isclose(cells.number(cell), sums).any())
    )


def without_side_blocks(table: Table) -> Table:
    """Beyond an empty column, cells that are headed by no role and do not fill the rows."""
    columns = table.columns
    used = [column.named or bool(column.filled.any()) for column in columns]
    for gap in (at for at in range(1, len(used)) if not used[at] and any(used[:at])):
        main, side = columns[:gap], [column for column in columns[gap:] if column.filled.any()]
        rows = np.any([column.filled for column in main], 0)
        lives = any(cells.kind(column) in names.TIMES for column in main)
        part = any(cells.kind(column) or (column.filled == rows).all() for column in side)
        part &= not any(names.is_numeric(column.name) for column in side)
        marks = (
            len(side) == 1
            and rows[side[0].filled].all()
            and len(side[0].distinct[1]) < 4
            and not side[0].named
        )
        if side and lives and rows.any() and not part and not marks:
            beside = replace(table, columns=side)
            filled = np.flatnonzero(np.any([column.filled for column in side], 0))[:_LONGEST_TAIL]
            text = [
                " ".join(c.name for c in side if c.named),
                *(" ".join(_filled(beside, at)) for at in filled),
            ]
            note = f"The cells from column {side[0].letter} on stand apart, and are not data."
            kept = [column[rows] for column in main]
            return replace(
                table,
                columns=kept,
                notes=[*table.notes, note],
                outside=[*table.outside, *filter(None, text)],
            )
    return table


def _filled(table: Table, at: int) -> list[str]:
    return [each.text.iloc[at] for each in table.columns if each.filled[at]]


def _has_status(row: list[str]) -> bool:
    return any(words.key(cell) in words.FATES for cell in row)


def _is_summary(table: Table, at: int) -> bool:
    """The row is led by a word such as Total, and gives no unit's status."""
    row = _filled(table, at)
    label = next((words.key(cell) for cell in row if not names.is_numeric(cell)), "")
    leads = not names.is_numeric(row[0])
    is_cause = any(cells.kind(c) == "causes" and c.text.iloc[at] == row[0] for c in table.columns)
    if re.fullmatch(f"(?:{_SUMS})", label) or (
        leads and not is_cause and re.fullmatch(rf"(?:\w+ )?(?:{_SUMS})(?: \w+){{0,3}}", label)
    ):
        return (
            leads
            or not table.columns[0].filled[at]
            or (cells.kind(table.columns[0]) is not None and _stands_apart(table, at))
        )
    summary = re.fullmatch(rf"(?:{_SUMMARIES})(?: (?:life|time|hours|value|of \w+))?", label)
    return (
        bool(summary)
        and leads
        and not _has_status(row)
        and (
            label not in ("max", "min", "n")
            or _stands_apart(table, at)
            or _among_summaries(table, at)
        )
    )


def _among_summaries(table: Table, at: int) -> bool:
    """Max may be a name and N a letter, but hardly beside another such word."""
    near = {*range(max(1, at - 1), min(at + 2, table.row_count))} - {at}
    labels = {words.key(_filled(table, each)[0]) for each in near}
    labels -= {words.key(_filled(table, at)[0])}
    return any(re.fullmatch(f"{_SUMS}|{_SUMMARIES}", each) for each in labels)


def _stands_apart(table: Table, at: int) -> bool:
    """Whether the row's words, numbers and gaps are not placed as in the first rows."""
    for column in table.columns:
        head = column.text.iloc[: min(at, 2)].tolist()
        if (
            head
            and all(map(cells.is_timelike, head))
            and not cells.is_timelike(column.text.iloc[at])
        ):
            return True
        if head and (all(head) != column.filled[at]) and (all(head) or not any(head)):
            return True
    return False


def _is_footnote(table: Table, at: int) -> bool:
    row = _filled(table, at)
    if (
        len(row) > 2
        or _has_status(row)
        or UNCALCULATED in row
        or not re.search(r"[^\W\d_]{3}", row[0])
    ):
        return False
    prose = len(row[0].split()) > 2 or row[0][0] in "*#†(" or ":" in row[0]
    words_only = len(row[0].split()) > 1 and not re.search(r"\d", row[0])
    if len(row) == 1:
        return (prose and not cells.DATE.fullmatch(row[0])) or words_only
    return (
        row[0].endswith(":") or ((prose or words_only) and not re.search(r"\d", row[1]))
    ) and _stands_apart(table, at)


def _adds_up(table: Table, at: int, dropped: np.ndarray) -> bool:
    """A row with no label, or one in another language, whose numbers are all sums or means."""
    if at < 3 or at > 2000 or _has_status(_filled(table, at)) or not _stands_apart(table, at):
        return False
    labelled, found = not names.is_numeric(_filled(table, at)[0]), []
    for column in table.columns:
        values = cells.numbers(column[: at + 1])
        above = values[:-1][~dropped[:at] & ~np.isnan(values[:-1])]
        if not np.isnan(last := values[-1]):
            sums = np.isclose(last, above.sum(), 1e-9)
            means = labelled and len(above) > 0 and np.isclose(last, above.mean(), 1e-3)
            telling = (above > 0).sum() > 2 and last > 1 and np.ptp(above) > 0
            found.append((sums or means, telling))
    return all(agrees for agrees, _ in found) and any(telling for _, telling in found)


def _settings_block(table: Table) -> int:
    """Where pairs of a name and a value begin, below an empty row; else the table's end."""
    numbers, rows = table.columns[0].text.index, table.row_count
    first = max(1, rows - _LONGEST_TAIL)
    for at in first + np.flatnonzero(np.diff(numbers[first - 1 :]) > 1):
        block = [_filled(table, each) for each in range(at, rows)]
        if all(
            len(row) <= 3 and not re.search(r"^\W*\d", row[0]) and not _has_status(row[1:])
            for row in block
        ) and all(_stands_apart(table, each) for each in range(at, rows)):
            return int(at)
    return rows


def one_table(table: Table, options: Options) -> Table:
    """Ask about a second table, unless it is under the first and their titles are stresses."""
    above = table.above
    named = [each for each in table.columns if each.named]
    timed = [each for each in named if cells.kind(each) in names.TIMES]
    numbers = table.columns[0].text.index
    if (
        len(timed) > 1
        and not (options.stack or options.layout)
        and len({each.name for each in timed}) == 1
        and len({each.name for each in named}) * len(timed) == len(named) > len(timed)
    ):
        size = len(named) // len(timed)
        parts = [
            f"{named[at].letter}{table.header}:{named[at + size - 1].letter}{numbers[-1]}"
            for at in range(0, len(named), size)
        ]
        raise _several(
            "There are tables side by side", above, parts, reshape.ways_to_stack(table, options)
        )
    if not named or len(numbers) > _MOST_SEARCHED:
        return table
    again = np.flatnonzero(
        np.all(
            [
                (each.text.str.lower() == each.name.lower()).to_numpy(bool)
                for each in timed or named
            ],
            0,
        )
    )
    if not len(again):
        return table
    titles = [above, *(_filled(table, at - 1) if at else [] for at in map(int, again))]
    levels = [names.level(each[0]) if len(each) == 1 else None for each in titles]
    titled = [len(each) == 1 and not names.is_numeric(each[0]) for each in titles]
    by_stress = all(levels) and not any(cells.kind(each) == "stress" for each in named)
    if by_stress or options.stack == "down":
        block = np.searchsorted(again, np.arange(len(numbers)))
        labels = [title[0] for title in titles] if all(titled) else []
        columns = [
            *table.columns,
            *([reshape.of_titles(labels, block, numbers.to_numpy())] if labels else []),
        ]
        kept = ~np.isin(np.arange(len(numbers)), [*again, *(again - 1)[titled[1:]]])
        note = f"The {len(titles)} tables are read as one" + (
            f", each under its title: {', '.join(map(quoted, labels))}." if labels else "."
        )
        outside = [text for text in table.outside if text not in labels]
        return replace(
            table,
            columns=[column[kept] for column in columns],
            notes=[*table.notes, note],
            outside=outside,
        )
    ends = [
        *(numbers[max(at - 1 - title, 0)] for at, title in zip(again, titled[1:], strict=True)),
        numbers[-1],
    ]
    last = table.columns[-1].letter or letters(len(table.columns) - 1)
    parts = [
        f"{table.columns[0].letter}{start}:{last}{end}"
        for start, end in zip([table.header, *numbers[again]], ends, strict=True)
    ]
    raise _several(
        f"Row {numbers[again[0]]} repeats the header, so there is a second table",
        [each[0] for each, title in zip(titles, titled, strict=True) if title],
        parts,
        {"the tables are to be read as one": {"stack": "down"}},
    )


def _several(lead: str, titles: list[str], parts: list[str], together: Ways) -> Unsure:
    titled = f" ({', '.join(map(quoted, titles[:8]))})" if titles else ""
    alone: Ways = {f"just the cells {part} are wanted": {"range": part} for part in parts[:6]}
    return Unsure(f"{lead}{titled}.", alone | together)
