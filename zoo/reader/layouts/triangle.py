"""A warranty triangle: each row a period's shipments, and then its returns in later periods."""

import re
from dataclasses import replace

import numpy as np

from zoo.errors import DataError
from zoo.messages import Message, Option, left_out
from zoo.reader import cells, names, numerals, words
from zoo.reader.account import Account
from zoo.reader.options import Options
from zoo.reader.table import Column, Table, listed, named, quoted

# For a return k periods after that of shipment: how much less than k its age may be, and in words.
_BEGINNINGS = {
    "spread": (0.5, "throughout its period, so a return k periods later has an age of k ± 0.5"),
    "start": (0.0, "at the start of its period, so a return k periods later is k to k + 1 old"),
    "end": (1.0, "at the end of its period, so a return k periods later is k - 1 to k old"),
}
_UNWATCHED = -1


def by_age(table: Table, options: Options) -> Table | None:
    """The same units, as survivors and as failures between two ages, which are in periods."""
    found = None if options.names("time") else _parts(table)
    return _aged(table, options, *found) if found else None


def as_told(table: Table, options: Options) -> Table:
    """By default the second column holds the shipments, the first their periods, and the rest
    the returns.
    """
    columns = table.columns
    labels, shipped, periods = (
        [named(columns, name) for name in options.names(*roles)]
        for roles in (["origin"], ["count", "tested"], ["found", "time"])
    )
    at = columns.index(shipped[0]) if shipped else 1
    periods = periods or [c for c in columns[at + 1 :] if c.named and not names.is_total(c.name)]
    if not periods:
        raise DataError("In a triangle, `columns` must name count, with the returns to its right.")
    return _aged(table, options, next(iter(labels or columns[:at]), None), columns[at], periods)


def _aged(
    table: Table, options: Options, labels: Column | None, shipments: Column, periods: list[Column]
) -> Table:
    (shipped, *returns), _ = numerals.read([shipments, *periods], table.delimiter, options.decimal)
    for column, values in zip([shipments, *periods], [shipped, *returns], strict=True):
        column.refuse(
            (values < 0) | (values > np.floor(values)), "units are counted in whole numbers from 0."
        )
    counts = np.array(returns).T
    shipments.refuse(
        ~(shipped >= np.nansum(counts, 1)),
        "the shipments must be given, and be at least the returns.",
    )
    later, began = _periods_later(labels, periods, counts), options.in_service or "spread"
    lag, assumed = _BEGINNINGS[began]
    # Zeros in the period of sale may only fill the table, so it takes a return to show its use.
    has_period_of_sale = ((counts > 0) & (later == 0)).any()
    watched = later >= (0 if has_period_of_sale else 1)
    youngest, oldest = (later - lag).clip(0), np.where(watched, later + 1 - lag, 0)
    for column, early in zip(periods, ((oldest == 0) & (counts > 0)).T, strict=True):
        column.refuse(early, "these returns come before the units went into service.")
    if began == "spread":
        # With no cell for the period of sale, its returns are in the first that is listed.
        youngest[(later == 1) & ~(watched & (later == 0)).any(1, keepdims=True)] = 0

    row, period = np.nonzero(counts > 0)
    left, age_now = shipped - np.nansum(counts, 1), oldest.max(1)
    waiting = np.flatnonzero((age_now > 0) & (left > 0))
    numbers = shipments.text.index.to_numpy()[[*row, *waiting]]
    unit = names.unit_among(labels.name) if labels else None
    made = [
        Column.of(
            f"Age ({unit.rstrip('s') + 's' if unit else 'periods'})",
            [*oldest[row, period], *age_now[waiting]],
            numbers,
        ),
        Column.of("Status", ["F"] * len(row) + ["S"] * len(waiting), numbers),
        Column.of("Count", [*counts[row, period], *left[waiting]], numbers),
        Column.of("After", [*youngest[row, period], *[None] * len(waiting)], numbers),
    ]
    # A shipment that is older than the table was not watched from new.
    if (entry := np.where(later[:, 0] > 1, youngest[:, 0], 0)).any():
        made.append(Column.of("Entry", entry[[*row, *waiting]].tolist(), numbers))
    notes: list[str] = [
        Message(
            f"This is a warranty table: {quoted(shipments.name)} and then returns. Each shipment "
            f"is taken to begin life {assumed} (",
            Option("in_service", began),
            ").",
        )
    ]
    if too_new := left[age_now == 0].sum():
        notes.append(left_out(f"{too_new:,.0f} units", "they are too new to have been returned"))
    unused = [c for c in table.columns if c not in (labels, shipments, *periods)]
    notes += [f"Not used: {listed(unused)}."] * bool(listed(unused))
    unused = [
        c for c in unused if c.filled.any() and not (names.is_total(c.name) or options.layout)
    ]
    pointed = {
        "layout": "triangle",
        "count": [shipments.name],
        "origin": [labels.name] if labels else [],
    }
    doubts = [*table.doubts, *Account({}, [], unused, options).doubts()]
    return replace(
        table, columns=made, notes=[*table.notes, *notes], doubts=doubts, pointed=pointed
    )


def _parts(table: Table) -> tuple[Column | None, Column, list[Column]] | None:
    """The labels of the periods of shipment, the shipments, and the columns of returns."""
    columns = [
        each
        for each in table.columns
        if each.named and not names.is_total(each.name) and cells.purpose(each) != "remarks"
    ]
    at = next((at for at, each in enumerate(columns) if cells.kind(each) == "shipped"), None)
    if at is None and len(columns) > 3:
        matched = {each.name for each in columns[2:]} & set(columns[0].text[:200])
        at = 1 if len(matched) > 1 else None
    if at is None:
        return None
    if at > len(columns) - 1 - at and at > 1:
        # The table runs from right to left.
        columns, at = columns[::-1], len(columns) - 1 - at
    periods = [
        each for each in columns[at + 1 :] if cells.have_digits(each) or not each.filled.any()
    ]
    if len(periods) < 2 or any(
        cells.kind(each) not in (None, "time") for each in columns[at + 1 :]
    ):
        return None
    heads = {each.name for each in periods}
    labels = max(columns[:at], key=lambda each: len(heads & set(each.text[:200])), default=None)
    return labels, columns[at], periods


def _periods_later(labels: Column | None, periods: list[Column], counts: np.ndarray) -> np.ndarray:
    """Rows by periods: how many periods after that of shipment; negative where not watched."""
    filled = ~np.isnan(counts)
    place = np.arange(filled.shape[1]) + 1
    first = np.where(filled.any(1), filled.argmax(1), len(place))
    last = np.where(filled.any(1), len(place) - filled[:, ::-1].argmax(1), 0)
    if not first[filled.any(1)].any() and (np.diff(last) <= 0).all() and np.ptp(last):
        # The columns are ages already, and later shipments have reached fewer of them.
        from_zero = re.findall(r"\d+", periods[0].name) == ["0"]
        return np.where(place <= last[:, None], place - from_zero, _UNWATCHED)
    heads = [words.key(each.name) for each in periods]
    shifts = {
        heads.index(words.key(cell)) - at
        for at, cell in enumerate([] if labels is None else labels.text)
        if words.key(cell) in heads
    }
    if len(shifts) == 1:
        return place - 1 - (np.arange(len(filled)) + shifts.pop())[:, None]
    if (np.diff(first) > 0).all():
        return place - first[:, None]
    raise DataError(
        f"This looks like a warranty table, but the columns from {quoted(periods[0].name)} on "
        "cannot be matched to the periods "
        "of shipment. Label rows and columns alike, with one row for each period, and write 0 "
        "where none came back."
    )
