"""Vendors' tables, and telling the page how to read one."""

import pytest
from playwright.sync_api import expect

from tests.page.actions import command, counted, fitted, upload
from tests.reading.test_unlisted import VENDORS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "choice", "signed"),
    [
        ("fit_report", "'Device Hours' is summed", "1,000"),
        ("fails_of_total", None, "1,000"),
        ("with_acceleration", "has no bearing", "1,000"),
        ("quarterly", None, "1,000"),
        ("burn_in_and_life", "Just 'ELFR'", None),
    ],
)
def test_a_vendors_table_goes_to_a_signed_number(new_tab, name, choice, signed):
    upload(page := new_tab(), VENDORS["tables"][name]["table"].replace(" / ", "\n"))
    if choice:
        page.get_by_role("button", name=choice).first.click()
    if name == "burn_in_and_life":
        page.get_by_role("button", name="counts the failures").click()
    counted(page, "units")
    if name == "with_acceleration":
        page.get_by_label("Use condition").fill("55")
    page.get_by_label("B-lives").fill("10")
    headline = fitted(page)
    assert "no number to sign" not in headline and f"at least {signed or 48}" in headline


def test_the_form_opens_with_our_reading_and_one_change_keeps_the_rest(new_tab):
    upload(
        page := new_tab(),
        "Temp (C),Hours,Failed,Qty\n85,900,1,2\n85,1000,0,5\n125,90,1,3\n125,240,1,1",
    )
    counted(page, "11 units, 6 failures")
    page.locator("#not-right").click()
    expect(page.locator("#units-time")).to_have_value("Hours")
    expect(page.locator("#words").get_by_label("1")).to_be_checked()
    page.locator("#units-count").select_option("")
    page.get_by_role("button", name="Read it so").click()
    counted(page, "4 units, 3 failures")
    expect(page.locator("#as-read")).to_contain_text("125")
    expect(page.locator("#table-part")).not_to_contain_text("1 or yes")


def test_units_at_each_stress_survive_a_change_of_role(new_tab):
    upload(page := new_tab(), "Temp,Hours\n85,900\n85,700\n125,90\n125,240")
    page.get_by_text("What the table does not say").click()
    for field, text in (("units-0", "5"), ("units-1", "4"), ("end_time", "1000")):
        page.locator(f"#{field}").fill(text)
    page.get_by_label("Use condition").fill("55")
    page.get_by_label("Unit of stress").fill("°C")
    page.get_by_role("button", name="Read the table again").click()
    counted(page, "9 units")
    expect(page.get_by_label("Use condition")).to_have_value("55")
    page.locator("#not-right").click()
    page.locator("[data-layout=units]").get_by_role("group", name="Stresses").get_by_label(
        "Temp"
    ).uncheck()
    page.get_by_role("button", name="Read it so").click()
    counted(page, "4 units")
    page.reload()
    counted(page, "4 units")


def test_a_mission_may_be_in_hours_and_in_other_degrees(new_tab):
    (page := new_tab()).get_by_label("bundled set").select_option("oven")
    page.get_by_text("A mission,").click()
    page.get_by_label("Mission", exact=True).fill("900 h at 60 °C, 100 h at 230 °F")
    page.get_by_label("B-lives").fill("10")
    fitted(page)
    assert "90% at 60; 10% at 110" in command(page)
