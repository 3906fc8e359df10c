"""What a user does on the page."""

import re

from playwright.sync_api import expect

LIVES = "Hours\n110\n270\n320\n480\n555\n700"


def upload(page, text, name="data.csv"):
    content = text if isinstance(text, bytes) else text.encode()
    page.get_by_label("Drop a file").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )


def fitted(page):
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#answer-part:not([inert]) .answer")).to_be_visible()
    assert_plain(page)
    return page.locator(".answer").inner_text()


def assert_plain(page):
    """No flag, code name or statistician's word, but in what is there to be copied."""
    text = page.locator("body").inner_text()
    for copied in page.locator(".copy pre").all_inner_texts():
        text = text.replace(copied, "")
    assert not re.findall(r"\S*(?:(?<!\w)--[a-z]|\w_\w|`|[Pp]osterior|NUTS|R-hat)\S*", text)


def counted(page, words):
    expect(page.locator("#table-part .count")).to_contain_text(words)
    expect(page.locator("#loading")).to_be_empty()
    assert_plain(page)


def command(page):
    return page.locator("#command").inner_text()


def tell(page, layout, **columns):
    """Each keyword is the first words of a label."""
    if not page.locator("#told").is_visible():
        page.locator("#not-right").click()
    page.get_by_role("radio", name=layout).check()
    shown = page.locator("#told [data-layout]:visible")
    for words, names in columns.items():
        if isinstance(names, str):
            shown.get_by_label(words.replace("_", " ")).first.select_option(names)
        else:
            for box in shown.get_by_role("group", name=words).get_by_role("checkbox").all():
                box.set_checked(box.get_attribute("value") in names)
