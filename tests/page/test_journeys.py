"""From a dropped table to a signed number, for a link in doubt, a product, and fatigue."""

import pytest
from playwright.sync_api import expect

from tests.page.actions import command, counted, fitted, upload
from tests.support import ROOT, validation

pytestmark = pytest.mark.slow


def word_report(page, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name="As Word").click()
    download.value.save_as(path := folder / "report.docx")
    return path.read_bytes()


def test_a_voltage_needs_no_law(new_tab):
    upload(page := new_tab(), validation("data/oxide_breakdown.csv").read_bytes())
    page.get_by_label("Use condition").fill("2.75")
    assert "at least" in fitted(page) and "--link" not in command(page)
    expect(page.locator("#answer-part")).to_contain_text("exponential (log-linear) law sets it")


def test_components_make_a_machine(new_tab, tmp_path):
    upload(page := new_tab(), validation("questions/five_components.csv").read_bytes())
    page.get_by_role("button", name="by itself").click()
    page.get_by_label("These parts make one product").check()
    page.get_by_label("B-lives").fill("10")
    page.get_by_label("Counts of the parts").fill("Valve=2")
    assert "the product's B10 life is at least" in fitted(page)
    assert command(page).startswith("zoo series") and word_report(page, tmp_path)


def test_the_laminate_panels_get_a_design_curve(new_tab, tmp_path):
    upload(
        page := new_tab(),
        (ROOT / "data/laminate_panels.csv")
        .read_text("utf-8")
        .replace("time", "Kilocycles")
        .replace("mpa", "Stress (MPa)"),
    )
    page.get_by_text("More", exact=True).click()
    page.get_by_label("Model", exact=True).select_option("fatigue")
    assert "The stress that 90% bear" in fitted(page) and word_report(page, tmp_path)


def test_a_staircase_is_recognised(new_tab, tmp_path):
    marks = zip([260, 280, 300, 280, 300, 280, 300, 280, 260, 280], "OOXOXOXXOX", strict=True)
    upload(
        page := new_tab(), "Stress (MPa)\tResult\n" + "\n".join(f"{x}\t{mark}" for x, mark in marks)
    )
    counted(page, "10 units in a staircase")
    assert "The stress that 90% bear" in fitted(page) and word_report(page, tmp_path)
