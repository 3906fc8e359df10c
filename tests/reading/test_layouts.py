"""Random data, written in each layout among harmless extras, is read back."""

import datetime
from collections import Counter
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.reading.files import attempt, read

ROWS = st.lists(
    st.tuples(st.integers(5, 900), st.booleans(), st.integers(1, 9), st.sampled_from([85, 125])),
    min_size=4,
    max_size=9,
    unique_by=lambda row: row[0],
)
HARMLESS = {
    "Serial no": lambda at: 1040 + 7 * at,
    "Operator": lambda at: ["Kim", "Lee"][at % 2],
    "Lot": lambda at: f"L{at // 3}",
    "Notes": lambda at: ["", "see photo", "recabled"][at % 3],
}
FOOTNOTES = [[], [["Note: logged by the night shift"]], [[""], ["Checked by:", "QA"]]]


# Each layout gives a table, and the units that it holds: (after, time, failed, stress, entry).


def by_row(rows):
    table = [["Hours", "Status", "Qty"], *([t, "SF"[f], n] for t, f, n, _ in rows)]
    return table, [(None, t, f, None, 0) for t, f, n, _ in rows for _ in range(n)]


def marked(rows):
    table = [["Life (h)", "Temp (C)"], *([f"{t}{'+' * (not f)}", s] for t, f, _, s in rows)]
    return table, [(None, t, f, s, 0) for t, f, _, s in rows]


def late_entry(rows):
    table = [
        ["Age", "Failed", "Age at entry"],
        *([t, int(f), t // n - 1 + (t < n)] for t, f, n, _ in rows),
    ]
    return table, [(None, t, bool(f), None, entry) for t, f, entry in table[1:]]


def wide(rows):
    cells = [f"{t}{'+' * (not f)}" for t, f, _, _ in rows]
    pairs = list(zip(cells[::2], cells[1::2], strict=False))
    units = [(None, t, f, (85, 125)[at % 2], 0) for at, (t, f, _, _) in enumerate(rows)]
    return [["85 °C", "125 °C"], *map(list, pairs)], units[: 2 * len(pairs)]


def dated(rows):
    end = datetime.date(2024, 6, 30)
    table = [["Installed", "Failure date"]]
    for t, f, n, _ in rows:
        last = end - datetime.timedelta(n * f)
        table.append([last - datetime.timedelta(t), last if f else ""])
    assume(any(f for _, f, _, _ in rows))
    return table, [(None, t, f, None, 0) for t, f, _, _ in rows]


def readouts(rows):
    table, units, left, before = [["Hours", "Sample size", "Failures"]], [], 100, 0
    for t, _, n, _ in sorted(rows):
        table.append([t, left, n])
        units += [(before, t, True, None, 0)] * n
        left, before = left - n, t
    return table, units + [(None, before, False, None, 0)] * left


def triangle(rows):
    months, units = ["Jan", "Feb", "Mar", "Apr", "May"], []
    table = [["Month", "Shipped", *months[1:]]]
    for at, (t, _, n, _) in enumerate(rows[:4]):
        returns = [(n + age) % 4 for age in range(4 - at)]
        table.append([months[at], 20 + t, *[""] * at, *returns])
        for later, n in enumerate(returns, 1):
            units += [(later - 0.5 if later > 1 else 0, later + 0.5, True, None, 0)] * n
        units += [(None, 4.5 - at, False, None, 0)] * (20 + t - sum(returns))
    return table, units


def units_of(data):
    stress = [None] * len(data) if data.stress is None else data.stress
    after = [None if np.isnan(each) else each for each in data.after]
    found = Counter()
    for *key, count in zip(
        after, data.time, data.failed, stress, data.entry, data.count, strict=True
    ):
        found[tuple(key)] += count
    return found


def text(table):
    return "\n".join(",".join(map(str, row)) for row in table)


@pytest.mark.parametrize("layout", [by_row, marked, late_entry, wide, dated, readouts, triangle])
@given(
    rows=ROWS,
    extras=st.lists(st.sampled_from(list(HARMLESS)), unique=True),
    total=st.booleans(),
    footnote=st.sampled_from(FOOTNOTES),
    title=st.booleans(),
)
def test_a_layout_reads_back_equal_and_quietly(layout, rows, extras, total, footnote, title):
    (head, *body), units = layout(rows)
    # A count beside a serial number is rightly asked about.
    assume(not (layout is by_row and "Serial no" in extras))
    # Another lot at a later check is other units.
    assume(not (layout is readouts and "Lot" in extras))
    head, body = (
        extras + head,
        [[HARMLESS[k](at) for k in extras] + row for at, row in enumerate(body)],
    )
    columns = list(zip(*body, strict=True))[1:]
    sums = [sum(each) if all(type(x) is int for x in each) else "" for each in columns]
    table = [["Pump life test"]] * title + [head, *body] + [["Total", *sums]] * total + footnote
    data, said = attempt(partial(read, text(table)), as_of="2024-06-30")
    assert not said, text(table)
    assert units_of(data) == Counter(units), text(table)


@settings(max_examples=150)
@given(
    rows=ROWS,
    case=st.sampled_from([(by_row, 1), (by_row, 2), (late_entry, 1), (readouts, 1), (readouts, 2)]),
    name=st.sampled_from(["Zorb", "qx 7", "Колонка", "col_b"]),
)
def test_a_column_named_nonsense_is_read_rightly_or_named(rows, case, name):
    layout, column = case
    table, units = layout(rows)
    table[0][column] = name
    data, said = attempt(partial(read, text(table)))
    assert any(name in each for each in said) or units_of(data) == Counter(units), text(table)


@pytest.mark.parametrize(
    ("began", "spans", "ages"),
    [
        ("spread", [(0, 1.5), (1.5, 2.5), (0, 1.5)], [2.5, 1.5]),
        ("end", [(0, 1), (1, 2), (0, 1)], [2, 1]),
        ("start", [(1, 2), (2, 3), (1, 2)], [3, 2]),
    ],
)
def test_when_a_triangles_shipments_began_life(began, spans, ages):
    data = read("Month,Shipped,Feb,Mar\nJan,100,1,2\nFeb,200,,3", in_service=began)
    np.testing.assert_array_equal(np.c_[data.after, data.time][data.failed], spans)
    assert data.time[~data.failed].tolist() == ages and data.count.tolist() == [1, 2, 3, 97, 197]
    assert f'in_service="{began}"' in data.notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "Month,Shipped,Jan,Feb\nJan,100,1,2\nFeb,200,,3",
        "Month,Shipped,0,1\nJan,100,1,2\nFeb,200,3,",
    ],
)
def test_a_triangle_with_the_month_of_sale(table):
    data = read(table)
    assert data.after[data.failed].tolist() == [0, 0.5, 0]
    assert data.time.tolist() == [0.5, 1.5, 0.5, 1.5, 0.5]


def test_a_shipment_older_than_its_triangle_enters_late():
    data = read("Month,Shipped,Mar,Apr\nJan,100,1,2\nFeb,200,4,3\nMar,50,,1")
    assert data.entry.tolist() == [1.5, 1.5, 0, 0, 0, 1.5, 0, 0]
