"""The page shows what it fits, keeps it, and can be told how to read a table."""

import os
import re
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import zoo
from tests.page.actions import LIVES, assert_plain, command, counted, fitted, tell, upload
from tests.support import linux_only
from tests.test_fit import OVEN

pytestmark = pytest.mark.slow
SLOW = "Hours\n" + "\n".join(map(str, np.random.default_rng(1).gamma(3, 100, 2500)))


def opened(new_tab, text, words, name="data.csv"):
    upload(page := new_tab(), text, name)
    counted(page, words)
    return page


def facts(page):
    page.get_by_text("What the table does not say").click()


def start_a_slow_fit(page):
    upload(page, SLOW)
    counted(page, "2,500 units")
    page.get_by_label("Lifetime distribution").select_option("gamma")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#status")).to_have_text("Fitting the model")


def test_a_reload_and_back_lose_nothing_and_an_edit_marks_the_answer(new_tab, address):
    page = opened(new_tab, LIVES, "6 units")
    page.get_by_label("B-lives").fill("5")
    headline = fitted(page)
    for leave in (page.reload, lambda: (page.goto(f"{address}static/page.css"), page.go_back())):
        leave()
        expect(page.locator("#answer-part:not([inert]) .answer")).to_have_text(headline)
        expect(page.get_by_label("B-lives")).to_have_value("5")
        counted(page, "6 units")
    page.get_by_label("B-lives").fill("1")
    expect(page.locator("#stale")).to_be_visible()
    page.reload()
    expect(page.locator("#answer-part[inert] .answer")).to_be_visible()
    page.get_by_label("B-lives").fill("5")
    expect(page.locator("#stale")).to_be_hidden()


def test_facts_and_numbers_are_fitted_as_they_were_typed(new_tab):
    page = opened(new_tab, LIVES, "6 units")
    facts(page)
    page.get_by_label("Units on test").fill("1,200")
    page.get_by_label("When the test stopped").fill("1 000 h")
    page.get_by_label("Mission times").fill("87,600")
    page.get_by_label("Confidence level").fill("0.6")
    assert "60% confidence" in fitted(page)
    counted(page, "1,200 units, 6 failures")
    assert {"--units 1200", "--end-time 1000", "--times 87600"} <= set(
        re.findall(r"--\S+ \S+", command(page))
    )
    expect(page.locator("figure img")).to_have_count(4)


def test_a_fact_that_is_refused_leaves_no_live_answer_until_it_is_undone(new_tab):
    page = opened(new_tab, LIVES, "6 units")
    fitted(page)
    facts(page)
    page.get_by_label("Units on test").fill("3")
    page.keyboard.press("Enter")
    expect(page.locator("#units-error")).to_contain_text("Units on test")
    expect(page.locator("#stale")).to_be_visible()
    assert_plain(page)
    page.get_by_label("Units on test").fill("")
    with page.expect_download():
        page.get_by_role("link", name="Download the report").click()


def test_the_second_of_two_tables_is_both_shown_and_fitted(new_tab):
    page, held = new_tab(), []
    page.route("**/file", lambda route: route.continue_() if held else held.append(route))
    upload(page, OVEN, "first.csv")
    expect(page.locator("#loading")).to_have_text("Reading first.csv…")
    upload(page, LIVES, "second.csv")
    held[0].continue_()
    counted(page, "second.csv: 6 units")
    fitted(page)
    assert command(page) == "zoo fit second.csv"


def test_failures_alone_take_the_units_at_each_stress(new_tab):
    page = opened(new_tab, "Hours,Temp\n700,100\n900,100\n210,125\n400,125\n650,125", "5 units")
    expect(page.get_by_label("Law of stress")).to_have_value("arrhenius_celsius")
    facts(page)
    for label, text in (
        ("test at 100", "30"),
        ("test at 125", "10"),
        ("When the test stopped", "1000"),
    ):
        page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")
    counted(page, "40 units, 5 failures")
    assert page.locator("#as-read tbody tr").first.inner_text().split() == [
        "100",
        "30",
        "2",
        "700",
        "1,000",
    ]


def test_the_menus_never_show_another_model_than_a_remedys_formula(new_tab):
    lives = np.sort(np.random.default_rng(1).weibull(4, 32))[np.arange(32).reshape(8, 4).T.ravel()]
    rows = [
        f"{1e4 * life * (8 if at % 2 else 1) / volts**2:.1f},{volts},{'AB'[at % 2]}"
        for at, (life, volts) in enumerate(zip(lives, np.repeat([2, 4], 16), strict=True))
    ]
    page = opened(new_tab, "\n".join(["Hours,Volts,Design", *rows]), "32 units")
    page.get_by_label("Use condition").fill("1,5 V")
    page.get_by_label("B-lives").fill("10")
    fitted(page)
    page.get_by_role("button", name="Fit each Design separately").click()
    expect(page.locator("#command")).to_contain_text("--formula")
    expect(page.get_by_label("Law of stress")).to_have_value("formula")
    page.get_by_label("Law of stress").select_option("log_linear")
    expect(page.get_by_label("Formula", exact=True)).to_have_value("")
    fitted(page)
    assert "--link log_linear --use-stress 1.5" in command(page)


def test_a_known_energy_that_is_contradicted_is_freed_by_a_button(new_tab):
    page = opened(new_tab, OVEN, "15 units")
    page.get_by_label("Use condition").fill("85 °C")
    page.get_by_text("Values that you know").click()
    page.get_by_label("Activation energy").fill("3")
    fitted(page)
    page.get_by_role("button", name="Let the data decide the slope").click()
    expect(page.locator(".answer:not(.grave)")).to_be_visible()
    assert "--known" not in command(page)


def test_a_slow_fit_holds_up_no_download_and_is_cancelled_at_once(new_tab):
    first = opened(new_tab, LIVES, "6 units")
    fitted(first)
    start_a_slow_fit(second := new_tab())
    with first.expect_download(timeout=120_000):
        first.get_by_role("link", name="As a workbook").click()
    expect(second.locator(".answer")).to_have_count(0)
    second.get_by_role("button", name="Cancel").click()
    expect(second.locator("#status")).to_have_text("Cancelled.")


@linux_only
def test_ctrl_c_during_a_fit_ends_every_process_cleanly(browser):
    line = [sys.executable, "-m", "zoo", "serve", "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job ignores Ctrl+C, and would pass that on.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(line, start_new_session=True, preexec_fn=heed, **pipes) as server:
        try:
            (page := browser.new_page()).goto(re.search(r"http\S+", server.stdout.readline())[0])
            start_a_slow_fit(page)
            os.killpg(server.pid, signal.SIGINT)
            # The pipes stay open for as long as any worker lives.
            assert server.communicate(timeout=60)[1] == "" and server.returncode == 0
        finally:
            server.kill()
            page.close()


def test_telling_a_table_of_units_and_its_words(new_tab):
    table = "Pos,Vs,Tbd,Bin\n3,4.2,812,BD\n5,4.2,3600,No BD\n6,4.5,96,BD\n2,4.5,240,BD"
    page = opened(new_tab, table, "data.csv")
    tell(page, "A unit, or like units", Time="Tbd", Whether="Bin", Stresses=["Vs"])
    page.locator("#words").get_by_label("BD", exact=True).check()
    assert_plain(page)
    page.get_by_role("button", name="Read it so").click()
    counted(page, "4 units, 3 failures")
    expect(page.locator("#table-part .question")).to_have_count(0)


def test_telling_readouts_by_keyboard_while_a_question_is_open(new_tab):
    page = opened(new_tab, "Wk,Pop,Lost\n10,900,14\n20,800,11\n30,650,13", "data.csv")
    tell(page, "A check of many units", Units_checked="Pop", Failures_found="Lost")
    page.get_by_label("Time of the check").press("ArrowDown")
    page.get_by_role("button", name="Read it so").press("Enter")
    counted(page, "900 units, 38 failures")


def test_telling_a_wide_table_leaves_a_column_out(new_tab, run):
    page = opened(new_tab, OVEN, "15 units", "oven.csv")
    tell(page, "Several lives", Columns=["Hours at 125 °C", "Hours at 140 °C"])
    page.get_by_role("button", name="Read it so").click()
    counted(page, "10 units, 6 failures")
    page.get_by_label("Use condition").fill("110")
    page.get_by_label("B-lives").fill("10")
    headline = fitted(page)
    Path("oven.csv").write_text(OVEN, encoding="utf-8")
    assert headline in run(command(page).removeprefix("zoo "))


@pytest.mark.parametrize("name", ["mice_nrvd", "eight_lots", "two_populations"])
def test_a_bundled_set_is_answered_in_plain_words(new_tab, name):
    (page := new_tab()).get_by_label("bundled set").select_option(name)
    counted(page, "units")
    page.get_by_label("B-lives").fill("10")
    assert "B10" in fitted(page)


def test_no_table_of_a_printed_report_passes_the_margin(browser, tmp_path):
    answer = zoo.fit("snubbers", formula="design", times=[300, 600], calibrate=False, check=False)
    (page := browser.new_page()).goto(answer.report(tmp_path / "r.html").as_uri())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 900})
    ends = page.evaluate(
        "[...document.querySelectorAll('table')].map(x => x.getBoundingClientRect().right)"
    )
    page.close()
    assert len(ends) > 5 and max(ends) <= 672


def test_readings_are_drawn_with_the_limit_as_it_is_typed_and_get_a_signed_life(new_tab):
    lasers = zoo.load("gaas_laser").to_frame().pivot(index="time", columns="unit", values="value")
    sheet = lasers.add_prefix("Laser ").rename_axis("Hours").to_csv()
    page = opened(new_tab, sheet, "15 units, 255 readings")
    picture = page.get_by_alt_text("The readings along time")

    def drawn():
        return page.request.get(page.url.rstrip("/") + picture.get_attribute("src")).text()

    assert "Limit" not in drawn()
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#limit-error")).to_contain_text("at what reading")
    page.get_by_label("Limit", exact=True).fill("10")
    expect(picture).to_have_attribute("src", re.compile("limit=10"))
    assert "Limit, 10" in drawn()
    page.get_by_label("B-lives").fill("10")
    assert re.match(r"B10 life .* is 3,7\d\d hours, and with 95%", fitted(page))
    assert "--layout readings" in command(page) and "--limit 10" in command(page)
