"""The first page of a report, in each of its three forms."""

import datetime
import hashlib
import html
import re

import docx
import openpyxl
import pytest

import zoo
from tests.support import ROOT
from tests.test_fit import OVEN

TITLE, PART = "Relay <b>K3</b> & {{ 7 }}", "=HYPERLINK(1)\x07"
HEATED = {"link": "arrhenius", "use_stress": 85, "progressbar": False}


@pytest.fixture(scope="module")
def answer(tmp_path_factory):
    (path := tmp_path_factory.mktemp("data") / "oven.csv").write_bytes(OVEN.encode())
    return zoo.fit(path, require="B10 >= 2000", fractions=[0.1], **HEATED)


def pages(path):
    """The text of the first page, and of the appendix up to its closing command."""
    if path.suffix == ".html":
        body = path.read_text(encoding="utf-8").partition("</style>")[2]
        text = html.unescape(re.sub(r"<[^>]*>", " ", body))
    elif path.suffix == ".docx":
        body = docx.Document(path).element.body
        text = " ".join(x.text for x in body.iter() if x.tag.endswith("}t"))
    else:
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
        assert all(cell.data_type != "f" for cell in cells)
        text = " ".join(str(cell.value) for cell in cells if cell.value is not None)
    return text.partition("To repeat this")[0].split("Appendix", 1)


@pytest.mark.parametrize("ending", ["html", "docx", "xlsx"])
def test_the_first_page_stands_alone(answer, ending, tmp_path):
    path = answer.report(tmp_path / f"r.{ending}", title=TITLE, details={"Part": PART})
    first, appendix = pages(path)
    wanted = [TITLE, PART[:-1], answer.headline, datetime.date.today().isoformat(), "Signature"]
    wanted += [hashlib.sha256(OVEN.encode()).hexdigest(), "Weibull", "Arrhenius", "15 units"]
    assert [text for text in wanted if text not in first] == []
    assert not re.search("posterior|NUTS|R-hat|prior", first) and "not the one to sign" in appendix
    assert answer.report(path).exists()


def test_no_flag_or_keyword_stands_outside_the_closing_command(run, tmp_path):
    run("fit mylar --no-calibrate --fractions 0.1 --report a.html --title T --detail Part=1,2")
    run("fit mice_nrvd --no-calibrate --report b.html")
    for name in "ab":
        text = " ".join(pages(tmp_path / f"{name}.html")).replace("mice_nrvd", "")
        assert "None, until the problem above is settled" in text
        assert not re.findall(r"\S*(?:--[a-z]|\w_\w|`|\w=)\S*", text)


def test_the_digest_outlives_saving(answer, tmp_path):
    answer.save(tmp_path / "fit.nc")
    path = zoo.report(zoo.load_fit(tmp_path / "fit.nc"), tmp_path / "r.html", check=False)
    assert hashlib.sha256(OVEN.encode()).hexdigest() in pages(path)[0]
    assert answer.data.replace(time=2 * answer.data.time).sha256 is None


def test_another_format_is_refused_and_a_users_workbook_is_kept(answer, tmp_path):
    with pytest.raises(zoo.DataError, match="print that to PDF"):
        answer.report(tmp_path / "r.PDF")
    openpyxl.Workbook().save(tmp_path / "data.xlsx")
    with pytest.raises(zoo.DataError, match="would be lost"):
        answer.report(tmp_path / "data.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["data.xlsx"]


def test_a_fit_saved_in_format_5_opens_whole(tmp_path):
    opened = zoo.load_fit(path := ROOT / "tests/fixtures/format_5.nc")
    first = pages(zoo.report(opened, tmp_path / "r.html", check=False))[0]
    # It was saved with too few draws to converge.
    assert "B10 >= 1000 is not shown" in first and "computed anew" in first
    assert "90% at 60 °C, 10% at 110 °C" in zoo.load_answer(path).to_dict()["condition"]
