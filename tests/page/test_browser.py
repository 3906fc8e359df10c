"""The page, in Chromium, as an engineer would use it."""

import json
from pathlib import Path

import docx
import pytest
from playwright.sync_api import expect

import zoo
from tests.page.actions import LIVES, assert_plain, command, counted, fitted, upload
from tests.test_fit import OVEN

pytestmark = pytest.mark.slow


def test_from_a_file_to_the_commands_headline_and_its_downloads(new_tab, run):
    page = new_tab()
    upload(page, OVEN, "oven.csv")
    expect(page.locator(".count")).to_contain_text("15 units, 11 failures")
    page.get_by_label("Use condition").fill("85")
    headline = fitted(page)
    expect(page.locator("figure img")).to_have_count(4)
    Path("oven.csv").write_text(OVEN, encoding="utf-8")
    assert command(page) == "zoo fit oven.csv --link arrhenius --use-stress 85"
    assert json.loads(run(command(page).removeprefix("zoo ") + " --json"))["headline"] == headline
    for name in ("report", "saved fit"):
        with page.expect_download() as download:
            page.get_by_role("link", name=f"Download the {name}").click()
        download.value.save_as(download.value.suggested_filename)
    assert headline in Path("report.html").read_text(encoding="utf-8")
    assert "slope" in zoo.load_fit("fit.nc").posterior


def test_one_question_follows_another(new_tab):
    page = new_tab()
    page.get_by_label("Or paste cells").fill("Hours\tCensored\tZorb\n10\t1\t2\n25\t0\t1\n31\t0\t9")
    page.get_by_role("button", name="Read the cells").click()
    page.get_by_role("button", name="is a survivor (3 units ran for up to 31 hours, and 2").click()
    expect(page.locator(".question.routine")).to_contain_text("Zorb")
    assert_plain(page)
    page.get_by_label("Mission times").fill("20")
    page.get_by_role("button", name="counts the units on each row").click()
    counted(page, "12 units, 10 failures")
    expect(page.get_by_label("Mission times")).to_have_value("20")


def test_a_remedy_is_followed(new_tab):
    page = new_tab()
    page.get_by_label("bundled set").select_option("mylar")
    page.get_by_label("B-lives").fill("10")
    assert "no number to sign" in fitted(page)
    page.get_by_role("button", name="Leave out the units at 361.4 kV/mm").click()
    expect(page.locator(".answer:not(.grave)")).to_contain_text("B10 life at 50 kV/mm")
    assert "--without-stress 361.4" in page.locator("#command").inner_text()


def test_each_value_of_a_list_has_its_own_box(new_tab):
    page = new_tab()
    upload(page, LIVES)
    page.get_by_label("Mission times").fill("1,000")
    page.locator("#times + input").fill("450")
    page.reload()
    expect(page.locator("#times ~ input")).to_have_count(2)
    fitted(page)
    assert "--times 1000,450" in command(page)


def test_a_saved_analysis_is_repeated_on_a_new_table(new_tab, run):
    Path("oven.csv").write_text(OVEN, encoding="utf-8")
    asked = {"require": "B10 >= 3000", "level": 0.9, "fractions": [0.1], "known": {"slope": 0.9}}
    zoo.fit("oven.csv", link="arrhenius", use_stress=85, **asked).save("oven.nc")
    Path("new.csv").write_text(OVEN.replace("1450", "1250"), encoding="utf-8")
    page = new_tab()
    page.get_by_text("Repeat a saved analysis").click()
    page.get_by_label("The saved answer").set_input_files("oven.nc")
    expect(page.locator("#repeating")).to_be_visible()
    upload(page, Path("new.csv").read_bytes(), "new.csv")
    expect(page.get_by_label("Use condition")).to_have_value("85")
    assert fitted(page) == zoo.fit("new.csv", like="oven.nc").headline


def test_counting_the_survivors_is_a_button(new_tab):
    page = new_tab()
    upload(page, "Hours,Status,Count\n100,F,1\n300,F,1\n500,F,1\n700,F,1\n1000,S,25000000")
    page.get_by_label("Mission times").fill("1000")
    assert "no number to sign" in fitted(page)
    page.get_by_role("button", name="Count the survivors only").click()
    expect(page.locator(".answer:not(.grave)")).to_contain_text("at least 1,000 hours")


def test_bad_input_gets_its_message_and_loses_nothing(new_tab):
    page = new_tab()
    upload(page, b"PK\x03\x04 not a workbook", "broken.xlsx")
    expect(page.locator("#table-part .question")).to_contain_text("not a workbook")
    upload(page, OVEN)
    counted(page, "15 units")
    page.get_by_label("Use condition").fill("warm")
    page.get_by_label("Mission times").fill("-5")
    page.keyboard.press("Enter")
    expect(page.locator("#use-0-error")).to_contain_text("needs a number")
    expect(page.get_by_label("Use condition")).to_be_focused()
    page.keyboard.press("Control+A")
    page.keyboard.type("85\n")
    expect(page.locator("#times-error")).to_contain_text("above zero")
    expect(page.get_by_label("Use condition")).to_have_value("85")


def test_two_tabs_keep_their_data_apart_and_a_fit_can_be_cancelled(new_tab):
    first, second = new_tab(), new_tab()
    upload(first, LIVES, "first.csv")
    second.get_by_label("bundled set").select_option("eight_lots")
    second.get_by_role("button", name="Fit", exact=True).click()
    expect(second.locator("#status")).to_contain_text("Finding the bounds")
    second.get_by_role("button", name="Cancel").click()
    expect(second.locator("#status")).to_have_text("Cancelled.")
    assert "at the test's stress" in fitted(first)
    assert "first.csv: 6 units" in first.locator("#answer-part").inner_text()
    expect(second.locator(".count")).to_contain_text("eight lots")


def test_markup_in_a_header_stays_text(new_tab):
    page, markup = new_tab(), "<img src=x onerror=document.title=1>"
    rows = [f"{time},F,<b>{'ab'[time % 2]}</b>" for time in (110, 271, 320, 481, 555, 700)]
    upload(page, "\n".join([f"Hours,Status,{markup}", *rows]), "<i>.csv")
    page.get_by_role("button", name="names groups of like units").click()
    page.get_by_label("2 levels").select_option("levels")
    page.get_by_label("B-lives").fill("10")
    assert markup in fitted(page) and page.title() == "Reliability zoo"
    assert not page.locator("main b, main i, img[src=x]").count()


def test_a_requirement_a_known_energy_and_a_report_in_word(new_tab, run):
    page = new_tab()
    upload(page, OVEN, "oven.csv")
    page.get_by_label("Requirement").fill("B10 >= 2 years")
    page.get_by_label("Find the limit of").select_option(index=1)
    page.get_by_text("Values that you know").click()
    page.get_by_label("Activation energy").fill("0,9")
    assert "The highest temperature at which it is shown" in fitted(page)
    assert "--known slope=0.9" in page.locator("#command").inner_text()
    page.get_by_label("Title", exact=True).fill("Relay K3")
    for name in ("As Word", "Download this plot"):
        with page.expect_download() as download:
            page.get_by_role("link", name=name).first.click()
        download.value.save_as(download.value.suggested_filename)
    assert docx.Document("report.docx").paragraphs[0].text == "Relay K3"
    assert Path("life-against-stress.png").read_bytes().startswith(b"\x89PNG")


def test_each_part_is_fitted_by_itself(new_tab):
    page = new_tab()
    upload(page, zoo.load("snubbers").to_frame().to_csv(index=False))
    page.get_by_text("or many parts").click()
    page.get_by_label("Fit each part").select_option("design")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#answer-part tr")).to_have_count(3)
