"""The reader on random dialects, on random bytes, and past its limits."""

import csv
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.reading.files import read, workbook
from tests.support import linux_only
from zoo import LifeData


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(
            st.integers(1, 10**9),
            st.booleans(),
            st.integers(1, 99),
            st.sampled_from(["a", "é b", 'x"y', "a|é b"]),
        ),
        min_size=1,
        max_size=8,
    ),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    status=st.sampled_from([("0", "1"), ("S", "F"), ("Censored", "Failed"), ("FALSE", "TRUE")]),
    case=st.sampled_from([str.upper, str.lower, str.title]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(5)),
    title=st.booleans(),
)
def test_any_dialect_reads_back_equal(
    rows, delimiter, marks, encoding, status, case, newline, quoting, order, title
):
    table = [list(map(case, ["time (h)", "status", "count", "failure mode", "operator"]))]
    for hundredths, failed, count, cause in rows:
        time = f"{hundredths / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})
        table.append([time, status[failed], count, cause if failed else "", "Q; R, S"])
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows(
        [["Life test, rig 2"], []] * title + [[row[at] for at in order] for row in table]
    )
    hundredths, failed, count, causes = zip(*rows, strict=True)
    causes = (
        [cause if each else None for cause, each in zip(causes, failed, strict=True)]
        if any(failed)
        else None
    )
    assert read(file.getvalue(), encoding) == LifeData(
        np.array(hundredths) / 100, failed, count=count, causes=causes
    )


HEADS = [
    "time",
    "failed",
    "count",
    "start",
    "end",
    "after",
    "mode",
    "failures",
    "suspensions",
    "stress",
    "removed",
]
CELLS = ["1", "1", "0", "2.5", "1e999", "F", "S", "h", "nan", "٣", "", "*"]
PIECES = [*'\n\n\n,,,;\t"|. -{', *HEADS, *CELLS]


@settings(max_examples=600)
@given(
    st.binary(max_size=60)
    | st.binary(max_size=30).map(b"PK\x03\x04".__add__)
    | st.lists(st.sampled_from(PIECES), max_size=30).map(lambda pieces: "".join(pieces).encode())
    | st.tuples(
        st.lists(st.sampled_from(HEADS), min_size=1, max_size=4),
        st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=4),
    ).map(lambda table: "\n".join(",".join(row) for row in [table[0], *table[1]]).encode())
)
def test_any_bytes_give_data_or_a_data_error(raw):
    try:
        assert zoo.read(io.BytesIO(raw)).units > 0
    except zoo.DataError as error:
        assert str(error)


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bytes", "rows", "lines", "unpacked", "sheet rows", "width"])
def test_a_file_past_a_limit_is_refused_in_2_gb(kind, tmp_path):
    path = tmp_path / "large"
    if kind in ("unpacked", "sheet rows"):
        cell = b"<row><c><v>1</v></c></row>"
        body = b" " * 101_000_000 if kind == "unpacked" else cell * 1_000_001
        with (
            zipfile.ZipFile(workbook(A=[["time"]])) as small,
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as large,
        ):
            for name in small.namelist():
                large.writestr(
                    name, small.read(name).replace(b"</sheetData>", body + b"</sheetData>")
                )
    else:
        piece, times = {
            "bytes": (b"1\n", 51_000_000),
            "rows": (b"1\n", 1_000_001),
            "lines": (b"1\n", 49_000_000),
            "width": (b"12,", 30_000_000),
        }[kind]
        path.write_bytes(
            b"time,note\n" * (kind == "width") + b"time\n" * (kind != "width") + piece * times
        )
    limited = "import resource as r; r.setrlimit(r.RLIMIT_AS, (2**31, 2**31))"
    limited += "; from zoo.fronts.cli.app import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", limited, "fit", path], capture_output=True, text=True
    )
    assert done.returncode == 2 and ("limit" in done.stderr or "too many" in done.stderr), (
        done.stderr
    )
    path.unlink()
